// Paper has no switches, so print gets a map of each layer, with the baseline beside it.
const PAGE_WIDTH = 840;
const PRINT_SHARPNESS = 2.5;

function plate(layer, place) {
  const valuesOf = (design) =>
    JSON.stringify([design.nodes, design.links].map((on) => on.layers[layer.name]));
  const { baseline } = atlas;
  // What is to be built gets the page's whole width.
  const isThePlan = !layer || layer.categorical || (place === 0 && layer.name === "diameter");
  const compared =
    !isThePlan &&
    baseline &&
    hasLayer(baseline, layer) &&
    valuesOf(baseline) !== valuesOf(shown.design);
  const designs = compared ? [baseline, shown.design] : [shown.design];

  const width = PAGE_WIDTH / designs.length;
  const height = clamp((width * atlas.size[1]) / (atlas.size[0] || 1), 260, compared ? 440 : 520);
  const maps = designs.map((design, n) => {
    const canvas = element("canvas", {});
    new Painting(canvas, new View(width, height), design, layer, PRINT_SHARPNESS).paint();
    const caption = (layer?.title ?? "") + (compared ? [", before", ", after"][n] : "");
    return element("div", {}, element("b", {}, caption), canvas);
  });
  const legend = element("div", { className: "legend" }, ...legendOf(designs, layer));
  return element("figure", {}, element("div", { className: "pair" }, ...maps), legend);
}

addEventListener("beforeprint", () => {
  const layers = atlas.layers.filter((layer) => hasLayer(shown.design, layer));
  const plates = (layers.length ? layers : [undefined]).map(plate);
  // The projects' map stands beside their table, and the others follow the tables.
  find("#later-plates")?.replaceChildren(...plates.splice(1));
  find("#plates").replaceChildren(...plates);
});
