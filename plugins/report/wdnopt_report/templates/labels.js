// Ids and values on the map, wherever there is room for them.
const LABEL_FONT = `11px ${getComputedStyle(document.body).fontFamily}`;
const MOST_LABELLED = 400;
const PIXELS_AN_AREA_NAME = 16000;

const bearing = (from, to) => Math.atan2(to[1] - from[1], to[0] - from[0]);
const bearings = nodes.places.map(() => []);
links.ends.forEach(([start, end], link) => {
  const course = links.courses[link];
  bearings[start].push(bearing(course[0], course[1]));
  bearings[end].push(bearing(course.at(-1), course.at(-2)));
});

// The directions in which no link leaves a node, the widest opening first.
function openings(node) {
  const sorted = bearings[node].length ? [...bearings[node]].sort((a, b) => a - b) : [0];
  const gaps = sorted.map((from, n) => [from, (sorted[n + 1] ?? sorted[0] + 2 * Math.PI) - from]);
  const middles = gaps.sort((a, b) => b[1] - a[1]).map(([from, gap]) => from + gap / 2);
  return [...middles, middles[0] + 1.2, middles[0] - 1.2];
}

// Labels are offered in order of importance, and one that would cover another is dropped.
function drawLabels(painting) {
  const { pen, view } = painting;
  const taken = [];
  Object.assign(pen, {
    textAlign: "center",
    textBaseline: "middle",
    strokeStyle: "white",
    lineWidth: 3.5,
  });
  for (const { text, place, sides, gap = 11, style = "", colour = ink } of labelsOf(painting)) {
    pen.font = `${style} ${LABEL_FONT}`;
    const [x, y] = view.toScreen(place);
    const half = pen.measureText(text).width / 2;
    const aside = (angle) => [x + Math.cos(angle) * (half + gap), y + Math.sin(angle) * (5 + gap)];
    const isFree = ([u, v]) =>
      u > half &&
      u + half < view.width &&
      v > 6 &&
      v + 6 < view.height &&
      taken.every(([x, y, other]) => Math.abs(u - x) > half + other + 3 || Math.abs(v - y) > 12);
    const spot = sides.map(aside).find(isFree);
    if (!spot) continue;
    taken.push([...spot, half]);
    pen.fillStyle = colour;
    pen.strokeText(text, ...spot);
    pen.fillText(text, ...spot);
  }
}

function labelsOf({ view, design, layer, onNodes, onLinks, absent, boldness }) {
  const inView = (group) =>
    [...group.places.keys()].filter((n) => view.shows(view.toScreen(group.places[n])));
  const atNode = (node, text, look) => ({
    text,
    place: nodes.places[node],
    sides: openings(node),
    ...look,
  });
  const seen = inView(nodes).filter((node) => !design.absent_nodes.includes(node));
  const valued = seen.filter(
    (node) => onNodes?.[node] != null && nodes.kinds[node] !== "reservoir",
  );
  const labels = layer?.categorical && layer.name !== "hydrant"
    ? areaMiddles(valued, onNodes, (view.width * view.height) / PIXELS_AN_AREA_NAME).map((node) =>
        atNode(node, textOf(layer, onNodes[node]), { style: "bold" }),
      )
    : [];
  if (seen.length > MOST_LABELLED || boldness < 0.8) return labels;

  if (layer && !layer.categorical) {
    labels.push(...valued.map((node) => atNode(node, textOf(layer, onNodes[node]))));
    for (const link of inView(links)) {
      if (onLinks?.[link] == null || absent.has(link) || links.lengths[link] * view.scale < 42)
        continue;
      const hasSymbol = links.kinds[link] !== "pipe" || link in design.devices;
      labels.push({
        text: textOf(layer, onLinks[link]),
        place: links.places[link],
        sides: [-1, 1].map((side) => links.angles[link] + (side * Math.PI) / 2),
        gap: hasSymbol ? 11 : 6,
      });
    }
  }
  return labels.concat(
    seen.map((node) => atNode(node, nodes.ids[node], { style: "italic", colour: "#6b7782" })),
  );
}

// For each of the largest districts, the node nearest its middle.
function areaMiddles(members, areaOf, most) {
  const areas = [];
  members.forEach((node) => (areas[areaOf[node]] ??= []).push(node));
  const largest = areas
    .filter(Boolean)
    .sort((a, b) => b.length - a.length)
    .slice(0, most);
  return largest.map((area) => {
    const middle = [0, 1].map(
      (axis) => sum(area.map((node) => nodes.places[node][axis])) / area.length,
    );
    return area.reduce((a, b) =>
      distance(nodes.places[a], middle) < distance(nodes.places[b], middle) ? a : b,
    );
  });
}
