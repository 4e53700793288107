"""What the result shows of the pumps: those to buy, and where each runs on its curve."""

from typing import Any

import numpy as np

from wdnopt_core import Batch, Description, Figure, Floats, Plot, Pump, Sheet
from wdnopt_pumping.selection.bays import Bay
from wdnopt_pumping.selection.catalogue import Model
from wdnopt_pumping.selection.curves import Curve, traced

_MOST_POINTS = 60


def describe(bays: list[Bay], design: Batch) -> Description:
    options = dict(zip(bays, design.choices[0].tolist(), strict=True))
    bought = {bay: bay.models[option] for bay, option in options.items() if option}
    works = {
        "pump": [bay.pump for bay in bought],
        "action": [f"add beside {bay.beside}" if bay.beside else "replace" for bay in bought],
        "model": [model.name for model in bought.values()],
        "cost": [model.cost for model in bought.values()],
    }
    sheet = Sheet.of("Pumps to buy", works, ("cost",), cost="money")
    described = Description(
        figures=[Figure(label="Pumps to buy", value=len(bought))],
        tables={"pump_works": sheet} if bought else {},
    )
    if not design.hydraulics.converged[0]:
        return described

    models = {bay.pump: model for bay, model in bought.items()}
    unbuilt = {bay.pump for bay in bays if bay.beside and bay not in bought}
    rows, plots = [], []
    for pump in design.network.pumps:
        if (name := design.network.links.ids[pump.link]) not in unbuilt:
            model = models.get(name, Model("kept", pump.head_curve, pump.efficiency_curve))
            points = _operating_points(design, pump)
            rows.append({"pump": name, "model": model.name, **_duty(design, model, points)})
            is_replaced = any(bay.pump == name and not bay.beside for bay in bought)
            if model.head_curve and len(points):
                plots.append(_plot(name, model, pump.head_curve if is_replaced else (), points))
    duty = Sheet.of(
        "Where the pumps run",
        {key: [row.get(key) for row in rows] for key in max(rows, key=len)},
        running="fraction", least_flow="flow", most_flow="flow",
        mean_head="length", mean_efficiency="fraction",
    )  # fmt: skip
    return described | Description(tables={"operating_points": duty}, plots=plots)


def _operating_points(design: Batch, pump: Pump) -> Floats:
    """Rows of flow, head and share of the time, for the steps in which it runs."""
    links, solved = design.network.links, design.hydraulics
    flow, duration = solved.flow[0, :, pump.link], solved.duration[0]
    lift = solved.head[0, :, links.end[pump.link]] - solved.head[0, :, links.start[pump.link]]
    points = np.column_stack([flow, lift, duration / max(duration.sum(), 1)])
    return np.asarray(points[(flow > 0) & (duration > 0)])


def _duty(design: Batch, model: Model, points: Floats) -> dict[str, Any]:
    if not len(points):
        return {"running": 0.0}
    flow, head, share = points.T
    curve = model.efficiency_curve or ((0.0, design.network.energy.efficiency),)
    return {
        "running": share.sum(),
        "least_flow": flow.min(),
        "most_flow": flow.max(),
        "mean_head": np.average(head, weights=share),
        "mean_efficiency": np.average(np.interp(flow, *np.transpose(curve)), weights=share),
    }


def _plot(name: str, model: Model, old: Curve, points: Floats) -> Plot:
    curves = {"its curve" if model.name == "kept" else f"model {model.name}": model.head_curve}
    if old:
        curves["the old pump"] = old
    by_flow = points[points[:, 0].argsort(), :2]
    shown = np.unique(np.linspace(0, len(points) - 1, _MOST_POINTS).round().astype(np.intp))
    return Plot(
        title=f"Pump {name}",
        x_label="Flow",
        y_label="head",
        lines={key: np.transpose(traced(each)).round(6).tolist() for key, each in curves.items()},
        points=by_flow[shown].round(6).tolist(),
        x_dimension="flow",
        y_dimension="length",
    )
