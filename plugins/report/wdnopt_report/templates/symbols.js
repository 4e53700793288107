// The marks for sources, pumps, devices and failures.
const { ink, neutral, failure } = atlas.colours;

const polygon =
  (...corners) =>
  (pen) => {
    corners.forEach(([x, y]) => pen.lineTo(x, y));
    pen.closePath();
  };
const circle = (radius) => (pen) => pen.arc(0, 0, radius, 0, 2 * Math.PI);
const square = polygon([-5, -5], [5, -5], [5, 5], [-5, 5]);
const bowTie = polygon([-6, -4.5], [6, 4.5], [6, -4.5], [-6, 4.5]);

const SYMBOLS = new Map([
  ["reservoir", { shape: square, fill: ink }],
  ["tank", { shape: square, fill: "white" }],
  ["pump", { shape: polygon([-5, -5.5], [6, 0], [-5, 5.5]), fill: ink }],
  ["control valve", { shape: bowTie, fill: "white" }],
  ["meter", { shape: circle(5), fill: "white", width: 2.2 }],
  ["valve", { shape: bowTie, fill: ink }],
  ["critical node", { shape: polygon([-6, -5], [6, -5], [0, 6]), fill: "white", width: 1.8 }],
  ["fails", { shape: circle(8), stroke: failure, width: 1.8 }],
  ["nearest its limit", { shape: circle(8), width: 1.4, dashes: [3, 2] }],
]);
const OTHER_SYMBOL = { shape: polygon([0, -6], [6, 0], [0, 6], [-6, 0]), fill: "white" };

function drawSymbol(pen, name, [x, y], angle = 0, size = 1) {
  const { shape, fill, stroke = ink, width = 1.2, dashes = [] } = SYMBOLS.get(name) ?? OTHER_SYMBOL;
  pen.save();
  pen.translate(x, y);
  pen.rotate(angle);
  pen.scale(size, size);
  pen.beginPath();
  shape(pen);
  Object.assign(pen, { fillStyle: fill, strokeStyle: stroke, lineWidth: width, lineCap: "butt" });
  pen.setLineDash(dashes);
  if (fill) pen.fill();
  pen.stroke();
  pen.restore();
}

// Each is [symbol, nodes or links, index], with those to be drawn on top last.
function allSymbolsOf(design) {
  const isBuilt = (group, index) =>
    !(group === links ? design.absent : design.absent_nodes).includes(index);
  const ofKind = (group, kind, name = kind) =>
    group.kinds.flatMap((own, index) =>
      own === kind && isBuilt(group, index) ? [[name, group, index]] : [],
    );
  const marked = (list, name) => [
    ...design.nodes[list].map((node) => [name, nodes, node]),
    ...design.links[list].map((link) => [name, links, link]),
  ];
  const devices = Object.entries(design.devices).map(([link, name]) => [name, links, Number(link)]);
  return (design.symbols ??= [
    ...ofKind(links, "valve", "control valve"),
    ...ofKind(links, "pump"),
    ...devices.sort((a, b) => b[0].localeCompare(a[0])),
    ...Object.entries(design.node_devices).map(([node, name]) => [name, nodes, Number(node)]),
    ...ofKind(nodes, "tank"),
    ...ofKind(nodes, "reservoir"),
    ...marked("failing", "fails"),
    ...marked("limiting", "nearest its limit"),
  ]);
}

// A crowd of devices would hide the pressures or velocities beneath it.
function symbolsOf(design, layer) {
  const isCrowded =
    layer && !layer.categorical && Object.keys(design.devices).length > atlas.mostDevices;
  const isDevice = ([name, group, index]) => group === links && design.devices[index] === name;
  return allSymbolsOf(design).filter((symbol) => !(isCrowded && isDevice(symbol)));
}
