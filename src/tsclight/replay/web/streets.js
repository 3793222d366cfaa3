// A road network's geometry, in metres from its middle. The fields are those of street_map.py.

class Streets {
  constructor(fields) {
    Object.assign(this, fields);
    const { points, firstPoint } = this;
    this.lanes = this.laneWidth.length;
    this.tracks = this.light.length;
    /** For each point, the distance to it along its track. */
    this.along = new Float32Array(points.length / 2);
    /** For each track, the box round it: left, top, right, bottom. */
    this.boxes = new Float32Array(4 * this.tracks);
    for (let track = 0; track < this.tracks; track++) {
      let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
      for (let p = firstPoint[track]; p < firstPoint[track + 1]; p++) {
        const [x, y] = [points[2 * p], points[2 * p + 1]];
        if (p > firstPoint[track]) {
          this.along[p] = this.along[p - 1] + Math.hypot(x - points[2 * p - 2], y - points[2 * p - 1]);
        }
        [left, right] = [Math.min(left, x), Math.max(right, x)];
        [top, bottom] = [Math.min(top, y), Math.max(bottom, y)];
      }
      this.boxes.set([left, top, right, bottom], 4 * track);
    }
  }

  /** Put the point `distance` along `track`, and the heading there, into `pose`. */
  locate(track, distance, pose) {
    const { points, along } = this;
    const last = this.firstPoint[track + 1] - 1;
    let p = this.firstPoint[track] + 1;
    while (p < last && along[p] <= distance) p++;
    const length = along[p] - along[p - 1] || 1;
    pose.dx = (points[2 * p] - points[2 * p - 2]) / length;
    pose.dy = (points[2 * p + 1] - points[2 * p - 1]) / length;
    pose.x = points[2 * p] + pose.dx * (distance - along[p]);
    pose.y = points[2 * p + 1] + pose.dy * (distance - along[p]);
  }

  /** Whether any of `track` may lie in the box `view`. */
  touches(track, view) {
    const { boxes } = this;
    const i = 4 * track;
    return boxes[i] < view.right && boxes[i + 1] < view.bottom && boxes[i + 2] > view.left && boxes[i + 3] > view.top;
  }

  /** Add the centre line of `track` to the path of `pen`. */
  trace(track, pen) {
    tracePoints(pen, this.points, this.firstPoint[track], this.firstPoint[track + 1]);
  }
}

function tracePoints(pen, points, first, end) {
  pen.moveTo(points[2 * first], points[2 * first + 1]);
  for (let p = first + 1; p < end; p++) pen.lineTo(points[2 * p], points[2 * p + 1]);
}
