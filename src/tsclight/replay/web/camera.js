// Which part of a map is on show. Runs on the same network share a camera, and so move together.

const CLOSEST = 30; // pixels a metre
const JUNCTION_VIEW = 200; // metres across

class Camera {
  constructor(streets, onChange) {
    this.streets = streets;
    this.onChange = onChange;
    this.width = this.height = 1; // pixels
    this.x = this.y = 0; // the point in the middle
    this.zoom = 1; // 1 shows the whole map
  }

  /** Pixels a metre when the whole map is on show. */
  get wholeScale() {
    const [width, height] = this.streets.size;
    return 0.94 * Math.min(this.width / (width + 20), this.height / (height + 20));
  }

  get scale() {
    return this.zoom * this.wholeScale;
  }

  /** The box on show, in metres, with room for a vehicle that is partly in it. */
  get view() {
    const [across, down] = [this.width / 2 / this.scale + 30, this.height / 2 / this.scale + 30];
    return { left: this.x - across, right: this.x + across, top: this.y - down, bottom: this.y + down };
  }

  moveTo(x, y, zoom) {
    const [width, height] = this.streets.size;
    this.x = clamp(x, -width / 2, width / 2);
    this.y = clamp(y, -height / 2, height / 2);
    this.zoom = zoom;
    this.onChange();
  }

  showJunction(junction) {
    const { centres } = this.streets;
    const scale = Math.min(this.width, this.height) / JUNCTION_VIEW;
    this.moveTo(centres[2 * junction], centres[2 * junction + 1], scale / this.wholeScale);
  }

  /** The junction nearest to a pointer on `element`, or -1 if none is within a finger's width. */
  junctionAt(element, { clientX, clientY }) {
    const box = element.getBoundingClientRect();
    const x = this.x + (clientX - box.left - box.width / 2) / this.scale;
    const y = this.y + (clientY - box.top - box.height / 2) / this.scale;
    const { centres, junctions } = this.streets;
    let [nearest, least] = [-1, Math.max(16 / this.scale, 25)];
    junctions.forEach((_, junction) => {
      const distance = Math.hypot(centres[2 * junction] - x, centres[2 * junction + 1] - y);
      if (distance < least) [nearest, least] = [junction, distance];
    });
    return nearest;
  }

  pan(right, down) {
    this.moveTo(this.x - right / this.scale, this.y - down / this.scale, this.zoom);
  }

  /** Zoom in by `factor`, holding still the pixel that is `right` of the middle and `down` from it. */
  magnify(factor, right = 0, down = 0) {
    const zoom = clamp(this.zoom * factor, 0.5, CLOSEST / this.wholeScale);
    const shift = (1 - this.zoom / zoom) / this.scale;
    this.moveTo(this.x + right * shift, this.y + down * shift, zoom);
  }

  /** Follow the wheel, dragging and pinching on `element`. */
  listenTo(element) {
    const pointers = new Map();
    const magnifyAt = (factor, { clientX, clientY }) => {
      const box = element.getBoundingClientRect();
      this.magnify(factor, clientX - box.left - box.width / 2, clientY - box.top - box.height / 2);
    };
    const apart = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY) || 1;
    const onWheel = (event) => {
      event.preventDefault();
      const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY : 30 * event.deltaY;
      magnifyAt(Math.exp(-pixels / 400), event);
    };
    element.addEventListener("wheel", onWheel, { passive: false });
    element.addEventListener("dblclick", (event) => magnifyAt(3, event));
    element.addEventListener("pointerdown", (event) => {
      element.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, event);
    });
    element.addEventListener("pointermove", (event) => {
      const last = pointers.get(event.pointerId);
      if (!last) return;
      const other = [...pointers.values()].find((pointer) => pointer !== last);
      if (other) magnifyAt(apart(event, other) / apart(last, other), other);
      else this.pan(event.clientX - last.clientX, event.clientY - last.clientY);
      pointers.set(event.pointerId, event);
    });
    for (const end of ["pointerup", "pointercancel"]) {
      element.addEventListener(end, (event) => pointers.delete(event.pointerId));
    }
  }
}

function clamp(value, low, high) {
  return Math.max(low, Math.min(value, high));
}
