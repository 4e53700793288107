"""The objective `misfit`."""

from wdnopt_calibration.problem import Calibration
from wdnopt_core import Context, Goal, InputError, Objective, Score


class Misfit(Objective):
    """The root mean square error of the readings that are fitted.

    It counts pressures and heads. The fit itself also weighs flows, and how far values have moved.
    """

    name = "misfit"
    since_api = 4
    dimension = "pressure"

    @property
    def goal(self) -> Goal:
        return super().goal.model_copy(update={"gain": "Closer fit"})

    def prepare(self, context: Context) -> Score:
        from wdnopt_calibration.reporting.comparison import Comparison
        from wdnopt_calibration.survey import survey_of

        problem = context.site.problems[0]
        if not isinstance(problem, Calibration):
            raise InputError("it compares the model with readings. Use the problem `calibration`.")
        return Comparison(survey_of(problem, context.site), context)
