// Draws one design, coloured by one layer, on a canvas: for the screen and for print alike.

function classOf(layer, value) {
  const above = layer.categorical ? value : layer.breaks.findIndex((limit) => value < limit);
  return above < 0 ? layer.breaks.length : above;
}

const colourOf = (layer, value) => (value == null ? neutral : layer.colours[classOf(layer, value)]);

function textOf(layer, value) {
  if (layer.categorical) return layer.labels[value];
  const maximumFractionDigits = Math.abs(value) < 0.1 ? 3 : 2;
  return value.toLocaleString("en", { maximumFractionDigits }).replace("-", "−");
}

class Painting {
  constructor(canvas, view, design, layer, sharpness) {
    canvas.width = Math.round(view.width * sharpness);
    canvas.height = Math.round(view.height * sharpness);
    const pen = canvas.getContext("2d");
    pen.scale(sharpness, sharpness);
    Object.assign(pen, { lineCap: "round", lineJoin: "round" });
    Object.assign(this, { pen, view, design, layer });
    this.onNodes = layer && design.nodes.layers[layer.name];
    this.onLinks = layer && design.links.layers[layer.name];
    this.absent = new Set(design.absent);
    // Marks shrink where the links are short on the screen.
    this.boldness = clamp(Math.sqrt((usualLength * view.scale) / 45), 0.25, 1);
  }

  paint() {
    this.drawLinks();
    this.drawNodes();
    this.drawSymbols();
    drawLabels(this);
    if (this.layer?.categorical && this.onLinks) drawProjects(this);
    drawScaleBar(this);
  }

  // The more of a symbol there are to be seen, the smaller it is drawn.
  drawSymbols() {
    const seen = symbolsOf(this.design, this.layer)
      .map(([name, group, index]) => [
        name,
        this.view.toScreen(group.places[index]),
        group.angles?.[index],
      ])
      .filter(([, pixel]) => this.view.shows(pixel));
    const counts = new Map();
    seen.forEach(([name]) => counts.set(name, (counts.get(name) ?? 0) + 1));
    for (const [name, pixel, angle] of seen) {
      const size = clamp(
        Math.sqrt(this.view.width / 60 / counts.get(name)),
        Math.max(this.boldness, 0.45),
        1,
      );
      drawSymbol(this.pen, name, pixel, angle, size);
    }
  }

  // One path for each look: a stroke a link would be far too slow on a city's network.
  drawLinks() {
    const { pen, view, design } = this;
    const closed = new Set(design.closed);
    const bores = design.links.layers.diameter ?? [];
    const widest = bores.reduce((a, b) => Math.max(a, b), 0) || 1;
    const looks = new Map();
    links.courses.forEach((course, link) => {
      const pixels = course.map((point) => view.toScreen(point));
      if (this.absent.has(link) || this.isOutside(pixels)) return;
      const width = Math.round(2 * this.boldness * (1.6 + (4 * (bores[link] ?? 0)) / widest)) / 2;
      const look = {
        width,
        colour: colourOf(this.layer, this.onLinks?.[link]),
        dashed: closed.has(link),
      };
      const key = `${look.width} ${look.colour} ${look.dashed}`;
      if (!looks.has(key)) looks.set(key, { ...look, path: new Path2D() });
      const { path } = looks.get(key);
      pixels.forEach(([x, y], n) => (n ? path.lineTo(x, y) : path.moveTo(x, y)));
    });
    const greyFirst = (a, b) =>
      (b.colour === neutral) - (a.colour === neutral) || a.width - b.width;
    for (const { width, colour, dashed, path } of [...looks.values()].sort(greyFirst)) {
      const isMarked = this.layer?.categorical && colour !== neutral;
      const least = !isMarked ? 1 : this.layer.name === atlas.projectLayer ? 4 : 1.7;
      Object.assign(pen, { strokeStyle: colour, lineWidth: Math.max(width, least) });
      pen.setLineDash(dashed ? [2, 4] : []);
      pen.stroke(path);
    }
    pen.setLineDash([]);
  }

  isOutside(pixels) {
    const { width, height } = this.view;
    const sides = [
      ([x]) => x < -5,
      ([x]) => x > width + 5,
      ([, y]) => y < -5,
      ([, y]) => y > height + 5,
    ];
    return sides.some((beyond) => pixels.every(beyond));
  }

  drawNodes() {
    const { pen, view, onNodes, onLinks, boldness } = this;
    const areTheSubject = onNodes && !onLinks;
    if (!areTheSubject && boldness < 0.6) return;
    const radius = (areTheSubject ? 5.5 : 3) * boldness;
    nodes.places.forEach((place, node) => {
      const pixel = view.toScreen(place);
      if (!view.shows(pixel) || this.design.absent_nodes.includes(node)) return;
      pen.fillStyle = onNodes ? colourOf(this.layer, onNodes[node]) : ink;
      if (radius < 1.7)
        return pen.fillRect(pixel[0] - radius, pixel[1] - radius, 2 * radius, 2 * radius);
      pen.beginPath();
      pen.arc(...pixel, radius, 0, 2 * Math.PI);
      pen.fill();
    });
  }
}
