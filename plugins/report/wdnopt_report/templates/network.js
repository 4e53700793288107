// The network's geometry, and the window through which a canvas sees it.
const atlas = storedIn(find("#map-data"));
const { nodes, links } = atlas;

const pointsOf = (flat) =>
  Array.from({ length: flat.length / 2 }, (_, n) => flat.slice(2 * n, 2 * n + 2));
nodes.places = pointsOf(nodes.xy);
links.courses = links.ends.map(([start, end], link) => [
  nodes.places[start],
  ...pointsOf(links.bends[link] ?? []),
  nodes.places[end],
]);

const distance = (a, b) => Math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2);
const between = (a, b, share) => [a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share];
const legsOf = (course) => course.slice(1).map((point, n) => distance(course[n], point));
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);

function halfway(course) {
  const legs = legsOf(course);
  let [leg, left] = [0, sum(legs) / 2];
  while (left > legs[leg] && leg < legs.length - 1) left -= legs[leg++];
  const [a, b] = [course[leg], course[leg + 1]];
  return {
    place: between(a, b, left / (legs[leg] || 1)),
    angle: Math.atan2(b[1] - a[1], b[0] - a[0]),
  };
}

const middles = links.courses.map(halfway);
links.places = middles.map((middle) => middle.place);
links.angles = middles.map((middle) => middle.angle);
links.lengths = links.courses.map((course) => sum(legsOf(course)));
const usualLength =
  [...links.lengths].sort((a, b) => a - b)[links.lengths.length >> 1] || atlas.size[0];

function distanceToCourse(point, course) {
  let least = Infinity;
  for (let n = 1; n < course.length; n++) {
    const [a, b] = [course[n - 1], course[n]];
    const along = (point[0] - a[0]) * (b[0] - a[0]) + (point[1] - a[1]) * (b[1] - a[1]);
    const share = clamp(along / (distance(a, b) ** 2 || 1), 0, 1);
    least = Math.min(least, distance(point, between(a, b, share)));
  }
  return least;
}

class View {
  zoom = 1;
  centre = atlas.size.map((side) => side / 2);

  constructor(width, height) {
    this.resize(width, height);
  }

  resize(width, height) {
    const margin = Math.min(36, width / 14);
    const fits = [width, height].map((side, axis) => (side - 2 * margin) / (atlas.size[axis] || 1));
    Object.assign(this, { width, height, fitted: Math.max(Math.min(...fits), 1e-9) });
  }

  get scale() {
    return this.fitted * this.zoom;
  }

  toScreen([x, y]) {
    const { scale, centre } = this;
    return [(x - centre[0]) * scale + this.width / 2, (y - centre[1]) * scale + this.height / 2];
  }

  toMap([x, y]) {
    const { scale, centre } = this;
    return [(x - this.width / 2) / scale + centre[0], (y - this.height / 2) / scale + centre[1]];
  }

  shows([x, y]) {
    return x > -10 && y > -10 && x < this.width + 10 && y < this.height + 10;
  }

  // The network can never be lost off the edge.
  move(dx, dy) {
    const moved = [dx, dy].map((step, axis) => this.centre[axis] - step / this.scale);
    this.centre = moved.map((value, axis) => clamp(value, 0, atlas.size[axis]));
  }

  zoomAt(pixel, factor) {
    const held = this.toMap(pixel);
    this.zoom = clamp(this.zoom * factor, 1, 2000);
    const [x, y] = this.toScreen(held);
    this.move(pixel[0] - x, pixel[1] - y);
  }
}
