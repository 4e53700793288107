// Choosing a point of the front, in any of its plots or with the slider.
const designFacts = storedIn(find("#designs"));
const slider = find("#design");
const knee = Number(slider.defaultValue);
const frontPlots = findAll(".front .plot > svg").map((svg) => ({
  svg,
  dots: findAll(".design", svg),
}));

function ring(selector, design) {
  for (const { svg, dots } of frontPlots) {
    const mark = find(selector, svg);
    mark.setAttribute("visibility", design == null ? "hidden" : "visible");
    if (design != null)
      ["cx", "cy"].forEach((name) => mark.setAttribute(name, dots[design].getAttribute(name)));
  }
}

function choose(design) {
  slider.value = design;
  ring(".chosen", design);
  find("#design-name").textContent =
    `Design ${design}${design === knee ? ", the best compromise" : ""}`;
  const row = ({ label, value, remark }) =>
    element(
      "div",
      {},
      element("dt", {}, label, element("small", {}, remark)),
      element("dd", {}, value),
    );
  find("#design-facts").replaceChildren(...designFacts[design].map(row));
  findAll("#export var").forEach((number) => (number.textContent = design));
  dispatchEvent(new CustomEvent("design-chosen", { detail: design }));
}

// The nearest point is taken, so that a finger need not hit a small dot.
function designNear({ svg, dots }, { clientX, clientY }) {
  const { left, top } = svg.getBoundingClientRect();
  const away = dots.map(({ cx, cy }) =>
    Math.hypot(left + cx.baseVal.value - clientX, top + cy.baseVal.value - clientY),
  );
  return away.indexOf(Math.min(...away));
}

for (const plot of frontPlots) {
  plot.svg.onclick = (event) => choose(designNear(plot, event));
  plot.svg.onpointermove = (event) => ring(".pointed", designNear(plot, event));
  plot.svg.onpointerleave = () => ring(".pointed", null);
}
slider.oninput = () => choose(Number(slider.value));
find("#knee").onclick = () => choose(knee);
find("#cheapest")?.addEventListener("click", ({ target }) => choose(Number(target.value)));
