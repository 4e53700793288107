// What a plan's map has beside the network: the projects' numbers, and a scale bar.
const BADGE_RADIUS = 9;

// Each number stands where it covers no project and no other number, with a line to its project.
function drawProjects({ pen, view, design }) {
  const layer = atlas.layers.find(({ name }) => name === atlas.projectLayer);
  const projects = [];
  design.links.layers[layer?.name]?.forEach((place, link) => {
    if (place != null) (projects[place] ??= []).push(view.toScreen(links.places[link]));
  });
  const taken = projects.flat().map((pixel) => [pixel, BADGE_RADIUS + 4]);
  const isInside = ([x, y]) =>
    Math.min(x, y, view.width - x, view.height - y) > BADGE_RADIUS + 1;
  const isFree = (spot) =>
    isInside(spot) && taken.every(([other, room]) => distance(spot, other) > room);
  pen.font = `bold ${LABEL_FONT}`;
  projects.forEach((pixels, place) => {
    const middle = [0, 1].map((axis) => sum(pixels.map((each) => each[axis])) / pixels.length);
    const anchor = pixels.reduce((a, b) => (distance(a, middle) < distance(b, middle) ? a : b));
    if (!view.shows(anchor)) return;
    const spots = [22, 34, 48, 64].flatMap((reach) =>
      [7, 5, 1, 3, 6, 0, 4, 2].map((eighth) => [
        anchor[0] + reach * Math.cos((eighth * Math.PI) / 4),
        anchor[1] + reach * Math.sin((eighth * Math.PI) / 4),
      ]),
    );
    const spot = spots.find(isFree) ?? spots.find(isInside) ?? anchor;
    taken.push([spot, 2 * BADGE_RADIUS + 2]);
    drawBadge(pen, layer.labels[place], spot, anchor);
  });
}

function drawBadge(pen, text, spot, anchor) {
  Object.assign(pen, { strokeStyle: ink, fillStyle: ink, lineWidth: 0.8 });
  pen.beginPath();
  pen.moveTo(...anchor);
  pen.lineTo(...spot);
  pen.stroke();
  pen.beginPath();
  pen.arc(...spot, BADGE_RADIUS, 0, 2 * Math.PI);
  pen.fill();
  Object.assign(pen, { fillStyle: "white", textAlign: "center", textBaseline: "middle" });
  pen.fillText(text, spot[0], spot[1] + 0.5);
}

// The longest round length that fits in a fifth of the map's width.
function scaleBar(view) {
  if (!atlas.scale) return null;
  const pixelsAUnit = view.scale / atlas.scale.perPoint;
  const most = view.width / 5 / pixelsAUnit;
  const power = 10 ** Math.floor(Math.log10(most));
  const length = [5, 2, 1].find((digit) => digit * power <= most) * power;
  return {
    pixels: length * pixelsAUnit,
    text: `${length.toLocaleString("en")} ${atlas.scale.unit}`,
  };
}

function drawScaleBar({ pen, view }) {
  const bar = scaleBar(view);
  if (!bar) return;
  const [left, y] = [12, view.height - 10];
  const outline = [[left, y - 4], [left, y], [left + bar.pixels, y], [left + bar.pixels, y - 4]];
  pen.beginPath();
  outline.forEach((point) => pen.lineTo(...point));
  Object.assign(pen, { strokeStyle: ink, lineWidth: 1.2 });
  pen.stroke();
  Object.assign(pen, { font: LABEL_FONT, textAlign: "center", textBaseline: "bottom" });
  Object.assign(pen, { strokeStyle: "white", fillStyle: ink, lineWidth: 3.5 });
  pen.strokeText(bar.text, left + bar.pixels / 2, y - 3);
  pen.fillText(bar.text, left + bar.pixels / 2, y - 3);
}
