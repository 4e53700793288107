// The map on the screen: its switches, its search box and its tip.
const MOST_PAINTED_LIVE = 1500;
const [screen, tip] = [find(".frame canvas"), find("#tip")];
const bare = { layers: {}, failing: [], limiting: [] };
const noDesign = atlas.baseline ?? {
  nodes: bare,
  links: bare,
  closed: [],
  absent: [],
  absent_nodes: [],
  devices: {},
  node_devices: {},
};
const shown = {
  layer: atlas.layers[0],
  design: atlas.designs[atlas.best] ?? noDesign,
  when: "after",
  stage: atlas.stage,
  frame: -1,
};
const inStage = (design) => design?.stages?.[shown.stage] ?? design;
// Only the design that the report is about has its hours stored.
const hasFrames = () =>
  shown.when === "after" && shown.design === atlas.designs[atlas.best] && shown.stage === atlas.stage;

function designShown() {
  const design = inStage(shown.when === "before" ? atlas.baseline : shown.design);
  const frame = hasFrames() && atlas.frames[shown.frame];
  const then = (part) => ({ ...design[part], layers: { ...design[part].layers, ...frame[part] } });
  return frame ? { ...design, nodes: then("nodes"), links: then("links") } : design;
}

let view = new View(screen.clientWidth, screen.clientHeight);
const painted = { canvas: element("canvas", {}), corners: null };
let frameAsked, pause;

function inNextFrame(draw) {
  tip.hidden = true;
  screen.classList.toggle("zoomed", view.zoom > 1);
  cancelAnimationFrame(frameAsked);
  frameAsked = requestAnimationFrame(draw);
}

function paint() {
  new Painting(painted.canvas, view, designShown(), shown.layer, devicePixelRatio).paint();
  painted.corners = [view.toMap([0, 0]), view.toMap([view.width, view.height])];
  present();
}

function present() {
  const [[left, top], [right, bottom]] = painted.corners.map((corner) =>
    view.toScreen(corner).map((pixels) => Math.round(pixels * devicePixelRatio)),
  );
  Object.assign(screen, { width: painted.canvas.width, height: painted.canvas.height });
  screen.getContext("2d").drawImage(painted.canvas, left, top, right - left, bottom - top);
}

const repaint = () => inNextFrame(paint);

// While a large network is dragged or zoomed its last picture moves, and it is painted at a pause.
function follow() {
  if (links.ids.length <= MOST_PAINTED_LIVE || !painted.corners) return repaint();
  inNextFrame(present);
  clearTimeout(pause);
  pause = setTimeout(paint, 120);
}

function show(changes) {
  Object.assign(shown, changes);
  const press = (group, value) =>
    findAll(`${group} button`).forEach((button) =>
      button.setAttribute("aria-pressed", button.value === value),
    );
  press("#layers", shown.layer?.name);
  press("#when", shown.when);
  press("#stages", shown.stage);
  press("#alternatives", String(atlas.designs.indexOf(shown.design)));
  if (atlas.frames.length) {
    find("#hour").disabled = !hasFrames();
    find("#hours output").value =
      (hasFrames() && atlas.frames[shown.frame]?.name) || "The worst of the run";
  }
  find("#legend").replaceChildren(...legendOf([designShown()], shown.layer));
  repaint();
}

// A node wins over the links that meet at it, unless the pointer is clearly on one of them.
function elementAt(pixel) {
  const [point, absent] = [view.toMap(pixel), new Set(designShown().absent)];
  let nearest = { pixels: 10 };
  const offer = (group, index, pixels) =>
    pixels < nearest.pixels && (nearest = { group, index, pixels });
  nodes.places.forEach((place, node) =>
    offer(nodes, node, distance(point, place) * view.scale - 4),
  );
  links.courses.forEach((course, link) => {
    const isNear = distance(point, links.places[link]) < links.lengths[link] / 2 + 10 / view.scale;
    if (isNear && !absent.has(link))
      offer(links, link, distanceToCourse(point, course) * view.scale + 2);
  });
  return nearest;
}

function tipLines(group, index) {
  const [design, part] = [designShown(), group === nodes ? "nodes" : "links"];
  const line = (label, ...rest) => element("div", {}, element("span", {}, `${label} `), ...rest);
  const lines = [element("b", {}, `${capitalised(group.kinds[index])} ${group.ids[index]}`)];
  const before = hasFrames() && shown.frame >= 0 ? null : inStage(atlas.baseline);
  for (const layer of atlas.layers) {
    const [now, was] = [design, before].map(
      (each) => each?.[part].layers[layer.name]?.[index],
    );
    if (now == null) continue;
    const change =
      was != null && was !== now && !layer.categorical ? ` (before: ${textOf(layer, was)})` : "";
    lines.push(
      line(layer.title, `${textOf(layer, now)} ${layer.unit}`, element("span", {}, change)),
    );
  }
  if (group === links && index in design.devices) lines.push(line("Device", design.devices[index]));
  if (group === links && design.closed.includes(index)) lines.push(line("Closed"));
  if (design[part].failing.includes(index))
    lines.push(element("div", { style: `color: ${failure}` }, "Fails"));
  return lines;
}

function showTip({ group, index }, [x, y]) {
  tip.hidden = !group;
  if (!group) return;
  tip.replaceChildren(...tipLines(group, index));
  const beside = (at, size, room) => Math.max(at + 14 + size > room ? at - 14 - size : at + 14, 0);
  tip.style.left = `${beside(x, tip.offsetWidth, view.width)}px`;
  tip.style.top = `${beside(y, tip.offsetHeight, view.height)}px`;
}

// A node and a link may share an id, so Enter goes on to the next match.
function goTo(id, turn) {
  const matches = [nodes, links]
    .map((group) => ({ group, index: group.ids.indexOf(id) }))
    .filter(({ index }) => index >= 0);
  find("#find").setAttribute("aria-invalid", id !== "" && !matches.length);
  if (!matches.length) return;
  const match = matches[turn % matches.length];
  const place = match.group.places[match.index];
  view.zoom = clamp(50 / (usualLength * view.fitted), view.zoom, 2000);
  if (view.zoom > 1) view.centre = place;
  repaint();
  showTip(match, view.toScreen(place));
}

function zoom(factor, pixel = [view.width / 2, view.height / 2]) {
  view.zoomAt(pixel, factor);
  follow();
}

listenToGestures(screen, {
  zoom,
  move(dx, dy) {
    view.move(dx, dy);
    follow();
  },
  point: (pixel) => showTip(elementAt(pixel), pixel),
  leave: () => (tip.hidden = true),
});
find("#zoom-in").onclick = () => zoom(2);
find("#zoom-out").onclick = () => zoom(0.5);
find("#zoom-fit").onclick = () => {
  view = new View(view.width, view.height);
  repaint();
};
let searches = 0;
find("#find").oninput = ({ target }) => goTo(target.value.trim(), (searches = 0));
find("#find").onkeydown = ({ key, target }) => {
  if (key === "Enter") goTo(target.value.trim(), ++searches);
};
findAll("#layers button").forEach(
  (button, n) => (button.onclick = () => show({ layer: atlas.layers[n] })),
);
findAll("#when button").forEach((button) => (button.onclick = () => show({ when: button.value })));
findAll("#stages button").forEach(
  (button) => (button.onclick = () => show({ stage: button.value })),
);
findAll("#alternatives button").forEach(
  (button, n) => (button.onclick = () => show({ design: atlas.designs[n], when: "after" })),
);
// The slider brings up a layer that changes with the hour, unless one is shown.
find("#hour")?.addEventListener("input", ({ target }) => {
  const changes = (layer) => layer.name in { ...atlas.frames[0].nodes, ...atlas.frames[0].links };
  const layer = [shown.layer, ...atlas.layers].find(changes);
  show({ frame: target.valueAsNumber, layer });
});

addEventListener("design-chosen", ({ detail: design }) => {
  find("#map-design").textContent = `design ${design}`;
  show({ design: atlas.designs[design], when: "after" });
});
new ResizeObserver(() => {
  if (!screen.clientWidth) return;
  view.resize(screen.clientWidth, screen.clientHeight);
  repaint();
}).observe(screen);
show({});
