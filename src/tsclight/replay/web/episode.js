// One recorded episode. The fields are those of recording.py.

class Episode {
  constructor(fields, streets) {
    Object.assign(this, fields);
    this.streets = streets;
    this.vehicles = this.entry.length;
    this.firstLeg = offsets(this.legs);
    this.firstMove = offsets(this.legSeconds);
    /** For each vehicle of a class that gets a ring, the name of the class. */
    this.ringed = new Map(Object.entries(this.marked).flatMap(([name, all]) => all.map((one) => [one, name])));
    [this.before, this.after] = [0, 1].map(() => ({
      time: -1,
      track: new Int32Array(this.vehicles),
      position: new Float32Array(this.vehicles),
    }));
  }

  /** The whole second whose movement is on show at `time`. An episode that is over stays at its end. */
  secondAt(time) {
    return Math.min(Math.floor(time), this.seconds - 1);
  }

  phase(intersection, time) {
    return this.lights[intersection * this.seconds + this.secondAt(time)];
  }

  /** The vehicles that stand before one of the map's junctions, at each second. */
  queueAt(junction) {
    return this.queues.subarray(junction * (this.seconds + 1), (junction + 1) * (this.seconds + 1));
  }

  eventsAt(time) {
    const second = this.secondAt(time);
    return this.events.filter(({ start, end }) => start <= second && second < end);
  }

  isGreen(track, time) {
    const { green, tracks, light } = this.streets;
    return light[track] >= 0 && green[this.phase(light[track], time) * tracks + track] === 1;
  }

  /** Fill `frame` with every vehicle's track (-1 off the road) and position at the whole second `time`. */
  read(time, frame) {
    if (frame.time === time) return;
    const { entry, firstLeg, firstMove, moves } = this;
    frame.time = time;
    frame.track.fill(-1);
    for (let vehicle = 0; vehicle < this.vehicles; vehicle++) {
      let leg = firstLeg[vehicle];
      const move = firstMove[leg] + time - entry[vehicle];
      if (time < entry[vehicle] || move >= firstMove[firstLeg[vehicle + 1]]) continue;
      while (firstMove[leg + 1] <= move) leg++;
      let marks = this.legMark[leg];
      for (let m = firstMove[leg]; m <= move; m++) marks += moves[m];
      frame.track[vehicle] = this.legTrack[leg];
      frame.position[vehicle] = marks * this.mark;
    }
  }

  /**
   * Call `visit(pose, speed, vehicle)` for the vehicles near `view`, as they are at `time`, between two
   * recorded seconds. `pose` is the front bumper and heading, and is reused.
   */
  eachVehicle(time, view, visit) {
    const second = this.secondAt(time);
    const share = Math.min(time - second, 1);
    if (this.after.time === second) [this.before, this.after] = [this.after, this.before];
    const { before, after, streets } = this;
    this.read(second, before);
    this.read(second + 1, after);
    const pose = { x: 0.5, y: 0.5, dx: 0.5, dy: 0.5 };
    const next = { ...pose };
    for (let vehicle = 0; vehicle < this.vehicles; vehicle++) {
      const from = before.track[vehicle];
      const to = after.track[vehicle];
      if (from < 0 || to < 0 || !streets.touches(from, view)) continue;
      let speed = after.position[vehicle] - before.position[vehicle];
      if (from === to) {
        streets.locate(from, before.position[vehicle] + share * speed, pose);
      } else {
        streets.locate(from, before.position[vehicle], pose);
        streets.locate(to, after.position[vehicle], next);
        speed = Math.hypot(next.x - pose.x, next.y - pose.y);
        pose.x += share * (next.x - pose.x);
        pose.y += share * (next.y - pose.y);
        pose.dx += share * (next.dx - pose.dx);
        pose.dy += share * (next.dy - pose.dy);
      }
      visit(pose, speed, vehicle);
    }
  }
}
