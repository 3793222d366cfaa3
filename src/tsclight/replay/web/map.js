// Draws one run: the roads on one canvas when the camera moves, and the traffic on another every frame.

const VEHICLE_WIDTH = 2; // metres
const SHAPES_FROM = 0.7; // pixels a metre from which a vehicle is more than a dot, and movements have arrows
const DETAIL_FROM = 1.5; // and from which markings and names are drawn
const MOST_LIGHTS = 5000; // a map with more lanes shows its lights only close up

class MapView {
  /** `onChoose` gets the id of a junction that is clicked. */
  constructor(element, episode, camera, palette, onChoose) {
    Object.assign(this, { element, episode, camera, palette, streets: episode.streets });
    this.roads = element.querySelector(".roads");
    this.traffic = element.querySelector(".traffic");
    this.roadsDrawnFor = "";
    element.querySelector(".top-speed").textContent = `${Math.round(this.streets.topSpeed * 3.6)} km/h`;
    camera.listenTo(element);
    this.listenForJunctions(onChoose);
    for (const name of Object.keys(episode.marked)) {
      const key = Object.assign(document.createElement("span"), { textContent: `○ ${name}` });
      key.style.color = palette.classes[name];
      element.querySelector(".legend").append(key);
    }
  }

  listenForJunctions(onChoose) {
    const { element, camera, streets } = this;
    const tip = element.querySelector(".tip");
    let pressed = null;
    element.addEventListener("pointerdown", (event) => (pressed = event));
    element.addEventListener("click", (event) => {
      const dragged = pressed && Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) > 5;
      const junction = camera.junctionAt(element, event);
      if (!dragged && junction >= 0) onChoose(streets.junctionIds[junction]);
    });
    element.addEventListener("pointermove", (event) => {
      const junction = event.buttons ? -1 : camera.junctionAt(element, event);
      const box = element.getBoundingClientRect();
      tip.hidden = junction < 0;
      tip.textContent = streets.junctionIds[junction] ?? "";
      tip.style.left = `${Math.max(Math.min(event.clientX - box.left + 12, box.width - tip.offsetWidth), 0)}px`;
      tip.style.top = `${event.clientY - box.top + 14}px`;
    });
    element.addEventListener("pointerleave", () => (tip.hidden = true));
  }

  /** `chosen` is the id of the junction to mark. */
  draw(time, chosen) {
    const { camera, element } = this;
    [camera.width, camera.height] = [element.clientWidth || 1, element.clientHeight || 1];
    const shot = [camera.x, camera.y, camera.zoom, camera.width, camera.height, devicePixelRatio].join();
    if (shot !== this.roadsDrawnFor) {
      this.roadsDrawnFor = shot;
      this.drawRoads(this.penInMetres(this.roads));
      this.drawRuler();
    }
    const pen = this.penInMetres(this.traffic);
    this.drawEvents(pen, time);
    if (camera.scale >= SHAPES_FROM) this.drawOpenWays(pen, time);
    this.drawVehicles(pen, time);
    this.drawLights(pen, time);
    this.drawChoice(pen, this.streets.junctionIds.indexOf(chosen));
    if (camera.scale >= DETAIL_FROM) this.drawNames(pen, time);
  }

  penInMetres(canvas) {
    const { x, y, scale, width, height } = this.camera;
    const pen = clearedPen(canvas, width, height);
    pen.transform(scale, 0, 0, scale, width / 2 - x * scale, height / 2 - y * scale);
    return pen;
  }

  /** The tracks from `first` up to `end` that are on show. */
  visible(first, end) {
    const { view } = this.camera;
    const tracks = [];
    for (let track = first; track < end; track++) if (this.streets.touches(track, view)) tracks.push(track);
    return tracks;
  }

  stroke(pen, track, width) {
    pen.lineWidth = width;
    pen.beginPath();
    this.streets.trace(track, pen);
    pen.stroke();
  }

  drawRoads(pen) {
    const { streets, palette } = this;
    const { scale } = this.camera;
    const { laneWidth, firstCorner } = streets;
    const lanes = this.visible(0, streets.lanes);
    pen.lineJoin = "round";
    pen.strokeStyle = pen.fillStyle = palette.road;
    for (const lane of lanes) this.stroke(pen, lane, laneWidth[lane] + 1 / scale);
    for (let junction = 0; junction < streets.junctions.length; junction++) {
      pen.beginPath();
      tracePoints(pen, streets.corners, firstCorner[junction], firstCorner[junction + 1]);
      pen.fill();
    }
    if (scale < DETAIL_FROM) return;
    for (const link of this.visible(streets.lanes, streets.tracks)) this.stroke(pen, link, 3);
    // A marking is what shows of a lane painted in its colour, then painted over a little narrower.
    pen.strokeStyle = palette.marking;
    for (const lane of lanes) this.stroke(pen, lane, laneWidth[lane] + 0.15);
    pen.strokeStyle = palette.road;
    for (const lane of lanes) this.stroke(pen, lane, laneWidth[lane] - 0.15);
  }

  drawRuler() {
    const metres = roundStep(70 / this.camera.scale);
    const ruler = this.element.querySelector(".ruler");
    ruler.style.width = `${metres * this.camera.scale}px`;
    ruler.textContent = metres < 1000 ? `${metres} m` : `${metres / 1000} km`;
  }

  /** Slowed lanes are tinted and closed ones dashed, and each event has a line of text. */
  drawEvents(pen, time) {
    const { scale, view } = this.camera;
    const events = this.episode.eventsAt(time);
    for (const [kind, pixels] of [["slowed", 1], ["closed", 4]]) {
      pen.strokeStyle = this.palette[kind];
      pen.lineWidth = Math.max(2.5, pixels / scale);
      pen.setLineDash(kind === "closed" ? [2 * pen.lineWidth, pen.lineWidth] : []);
      pen.beginPath();
      for (const event of events.filter((each) => each.kind === kind)) {
        for (const lane of event.lanes) if (this.streets.touches(lane, view)) this.streets.trace(lane, pen);
      }
      pen.stroke();
    }
    pen.setLineDash([]);
    const items = events.map(({ kind, text }) =>
      Object.assign(document.createElement("li"), { className: kind, textContent: text }),
    );
    this.element.querySelector(".events").replaceChildren(...items);
  }

  /** An arrow for each movement that is green. Of the links from one lane into one road, only the first. */
  drawOpenWays(pen, time) {
    const { streets } = this;
    const size = Math.max(1.1, 3.5 / this.camera.scale);
    const tip = {};
    pen.strokeStyle = pen.fillStyle = this.palette.green;
    pen.globalAlpha = 0.55;
    for (const link of this.visible(streets.lanes, streets.tracks)) {
      if (!streets.hasArrow[link - streets.lanes] || !this.episode.isGreen(link, time)) continue;
      this.stroke(pen, link, size / 2.2);
      streets.locate(link, streets.along[streets.firstPoint[link + 1] - 1], tip);
      const { x, y, dx, dy } = tip;
      pen.beginPath();
      pen.moveTo(x + 2 * size * dx, y + 2 * size * dy);
      pen.lineTo(x - size * dy, y + size * dx);
      pen.lineTo(x + size * dy, y - size * dx);
      pen.fill();
    }
    pen.globalAlpha = 1;
  }

  drawChoice(pen, junction) {
    if (junction < 0) return;
    const { scale } = this.camera;
    const [x, y] = this.streets.centres.subarray(2 * junction, 2 * junction + 2);
    pen.strokeStyle = this.palette.text;
    pen.lineWidth = 1.5 / scale;
    if (scale < SHAPES_FROM) pen.strokeRect(x - 9 / scale, y - 9 / scale, 18 / scale, 18 / scale);
  }

  drawVehicles(pen, time) {
    const { scale, view } = this.camera;
    const { speeds } = this.palette;
    const byColour = speeds.map(() => []);
    const rings = [];
    this.episode.eachVehicle(time, view, ({ x, y, dx, dy }, speed, vehicle) => {
      const length = this.episode.length[vehicle];
      const name = this.episode.ringed.get(vehicle);
      if (name) rings.push([name, x - (dx * length) / 2, y - (dy * length) / 2, length]);
      const colour = Math.floor(Math.min(speed / this.streets.topSpeed, 0.999) * speeds.length);
      // Round ends add half the width to each end of the line.
      const nose = VEHICLE_WIDTH / 2;
      const tail = Math.max(length - nose, nose);
      byColour[colour].push(x - dx * nose, y - dy * nose, x - dx * tail, y - dy * tail);
    });
    const dot = clamp(8 * scale, 1.3, 2.6) / scale;
    pen.lineWidth = Math.max(VEHICLE_WIDTH, 2 / scale);
    pen.lineCap = "round";
    // The slowest go on top, so that queues show from afar.
    for (let colour = speeds.length - 1; colour >= 0; colour--) {
      const ends = byColour[colour];
      pen.fillStyle = pen.strokeStyle = speeds[colour];
      for (let i = 0; i < ends.length; i += 4) {
        if (scale < SHAPES_FROM) {
          pen.fillRect(ends[i] - dot / 2, ends[i + 1] - dot / 2, dot, dot);
        } else {
          pen.beginPath();
          tracePoints(pen, ends, i / 2, i / 2 + 2);
          pen.stroke();
        }
      }
    }
    pen.lineCap = "butt";
    pen.lineWidth = 1.5 / scale;
    for (const [name, x, y, length] of rings) {
      pen.strokeStyle = this.palette.classes[name];
      pen.beginPath();
      pen.arc(x, y, Math.max(length / 2 + 1, 3.5 / scale), 0, 2 * Math.PI);
      pen.stroke();
    }
  }

  drawLights(pen, time) {
    const { streets, episode, palette } = this;
    if (streets.lanes > MOST_LIGHTS && this.camera.scale < 0.2) return;
    const lanes = this.visible(0, streets.lanes).filter((lane) => streets.light[lane] >= 0);
    pen.lineWidth = Math.max(1.2, 2 / this.camera.scale);
    for (const green of [false, true]) {
      pen.strokeStyle = green ? palette.green : palette.red;
      for (const lane of lanes) {
        if (episode.isGreen(lane, time) !== green) continue;
        pen.beginPath();
        tracePoints(pen, streets.stopLines, 2 * lane, 2 * lane + 2);
        pen.stroke();
      }
    }
  }

  drawNames(pen, time) {
    const { x, y, scale, width, height } = this.camera;
    const { junctions, junctionIds, centres, signalled } = this.streets;
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.font = "12px system-ui, sans-serif";
    junctions.forEach((intersection, junction) => {
      const left = width / 2 + (centres[2 * junction] + 20 - x) * scale;
      const top = height / 2 + (centres[2 * junction + 1] - 20 - y) * scale;
      if (left < -200 || left > width || top < 0 || top > height + 30) return;
      pen.fillStyle = this.palette.text;
      pen.fillText(junctionIds[junction], left, top - 16);
      if (!signalled[intersection]) return;
      pen.fillStyle = this.palette.faint_text;
      pen.fillText(`light phase ${this.episode.phase(intersection, time)}`, left, top);
    });
  }
}

/** Size `canvas` for the screen's density, clear it, and return a context that draws in CSS pixels. */
function clearedPen(canvas, width, height) {
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) [canvas.width, canvas.height] = [across, down];
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return pen;
}

/** The first of 1, 2, 5, 10, 20, ... that is at least `least`. */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(Math.max(least, 1)));
  return [1, 2, 5, 10].map((step) => step * power).find((step) => step >= least);
}
