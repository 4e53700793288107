const titleOf = (layer) => (layer.unit ? `${layer.title} (${layer.unit})` : layer.title);
const hasLayer = (design, layer) =>
  layer.name in design.nodes.layers || layer.name in design.links.layers;

// The legend lists only what these designs show.
function legendOf(designs, layer) {
  const symbols = new Set(
    designs.flatMap((design) => symbolsOf(design, layer).map(([name]) => name)),
  );
  if (designs.some((design) => design.closed.length)) symbols.add("closed");
  return [...(layer ? colourEntries(designs, layer) : []), ...[...symbols].map(symbolEntry)];
}

function colourEntries(designs, layer) {
  const isJunction = (_, node) => nodes.kinds[node] === "junction";
  const onNodes = designs.flatMap(
    (design) => design.nodes.layers[layer.name]?.filter(isJunction) ?? [],
  );
  const onLinks = designs.flatMap((design) => design.links.layers[layer.name] ?? []);
  const known = onNodes.concat(onLinks).filter((value) => value != null);
  const used = [...new Set(known.map((value) => classOf(layer, value)))].sort((a, b) => a - b);
  const title = element("b", {}, titleOf(layer));
  if (!used.length) return [title, element("span", {}, "none")];
  const entry = (place, label = layer.labels[place]) => {
    const swatch = element("i", { className: onLinks.length ? "line" : "dot" });
    swatch.style.background = layer.colours[place];
    return element("span", {}, swatch, label);
  };
  if (layer.name === atlas.projectLayer) return [title, entry(0, "its pipes, with its number beside them")];
  if (used.length > atlas.mostInLegend)
    return [title, element("span", {}, `${used.length} in all`)];
  return [title, ...used.map((place) => entry(place))];
}

function symbolEntry(name) {
  const canvas = element("canvas", { width: 60, height: 60 });
  const pen = canvas.getContext("2d");
  pen.scale(3, 3);
  if (name === "closed") {
    pen.fillStyle = neutral;
    [1, 8, 15].forEach((x) => pen.fillRect(x, 9, 4, 2));
  } else {
    drawSymbol(pen, name, [10, 10]);
  }
  return element("span", {}, canvas, capitalised(name));
}
