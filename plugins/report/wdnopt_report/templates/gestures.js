// Mouse, finger and keyboard on the map, reported as `move`, `zoom`, `point` and `leave`.
function listenToGestures(canvas, { move, zoom, point, leave }) {
  const down = new Map();
  const pixelOf = (event) => [event.offsetX, event.offsetY];

  canvas.onpointerdown = (event) => {
    down.set(event.pointerId, pixelOf(event));
    canvas.setPointerCapture(event.pointerId);
    point(pixelOf(event));
  };
  canvas.onpointermove = (event) => {
    const [from, to] = [down.get(event.pointerId), pixelOf(event)];
    if (!from) return point(to);
    if (distance(from, to) < 3) return;
    const other = [...down].find(([id]) => id !== event.pointerId)?.[1];
    down.set(event.pointerId, to);
    if (other) zoom(distance(to, other) / (distance(from, other) || 1), other);
    else move(to[0] - from[0], to[1] - from[1]);
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => down.delete(event.pointerId);
  canvas.onpointerleave = (event) => event.pointerType === "mouse" && leave();
  canvas.ondblclick = (event) => zoom(2, pixelOf(event));

  // Until the map is clicked the wheel scrolls the page. A touchpad's pinch arrives with Ctrl.
  canvas.onwheel = (event) => {
    if (document.activeElement !== canvas && !event.ctrlKey) return;
    event.preventDefault();
    const rate = event.deltaMode ? 0.1 : event.ctrlKey ? 0.01 : 0.003;
    zoom(Math.exp(clamp(-event.deltaY * rate, -0.5, 0.5)), pixelOf(event));
  };

  const keys = {
    ArrowLeft: () => move(60, 0),
    ArrowRight: () => move(-60, 0),
    ArrowUp: () => move(0, 60),
    ArrowDown: () => move(0, -60),
    "+": () => zoom(1.5),
    "=": () => zoom(1.5),
    "-": () => zoom(1 / 1.5),
    Escape: () => canvas.blur(),
  };
  canvas.onkeydown = (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    keys[event.key]();
  };
}
