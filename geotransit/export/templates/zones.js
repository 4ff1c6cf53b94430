/* Shades the zones by demand, by gain and loss, or by travel time from one of them. */
import { addChoices, byId, caption, decode, showScale } from "./drawing.js";
import { number, tr } from "./words.js";

const unpack = (text) => text && Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));

export class Zones {
  constructor(map, zones) {
    Object.assign(this, { map, zones, group: L.layerGroup(), timed: false, moment: "After" });
    this.origin = zones.amount.indexOf(Math.max(...zones.amount));
    this.shapes = zones.shapes.map((rings, zone) => L.polygon(rings.map(decode), { pane: "zones", className: "zone" })
      .bindTooltip(() => caption(this.describe(zone), tr("{count} people", { count: zones.people[zone] })), { sticky: true })
      .on("click", () => this.retime({ origin: zone }))
      .addTo(this.group));
    const moments = { After: tr("After"), Before: tr("Before"), Change: tr("Change") };
    addChoices(byId("moments"), Object.fromEntries(Object.entries(moments).map(([moment, name]) => [name, () => this.retime({ moment })])));
    map.on("pick", ({ latlng }) => this.retime({ origin: this.nearest(latlng) }));
  }

  nearest(latlng) {
    const metres = this.shapes.map((shape) => (shape.getBounds().isValid() ? latlng.distanceTo(shape.getBounds().getCenter()) : Infinity));
    return metres.indexOf(Math.min(...metres));
  }

  retime(choice) {
    if (choice.moment || this.timed) Object.assign(this, choice);
    if (this.timed) this.drawTimes();
  }

  show(scale, value, describe, timed = false) {
    Object.assign(this, { describe, timed });
    byId("moments").hidden = !(timed && this.before);
    byId("hint").hidden = !timed;
    showScale(scale);
    if (!value) return this.group.remove();
    this.group.addTo(this.map);
    this.shapes.forEach((shape, zone) => {
      const here = timed && zone === this.origin, fillColor = scale.find(([edge]) => (value(zone) ?? 0) <= edge)[1];
      shape.setStyle({ fillColor, fillOpacity: 0.62, color: here ? "#000" : "#fff", weight: here ? 3 : 0.4 });
      if (here) shape.bringToFront();
    });
  }

  showDemand() {
    const { amount, amountName, amountScale } = this.zones;
    this.show(amountScale, (zone) => amount[zone], (zone) => `${number(amount[zone])} ${amountName}`);
  }

  showChange(change) {
    const words = (zone) => {
      const minutes = Math.abs(change[zone] ?? 0);
      return change[zone] > 0 ? tr("Trips are {minutes} min slower", { minutes }) : tr("Trips are {minutes} min quicker", { minutes });
    };
    this.show(this.zones.changeScale, (zone) => change[zone], words);
  }

  showTimes({ after, before }) {
    Object.assign(this, { after: unpack(after), before: unpack(before) });
    this.drawTimes();
  }

  drawTimes() {
    const at = (times) => (zone) => times[this.origin * this.shapes.length + zone];
    const after = at(this.after), before = at(this.before);
    const { capMin } = this.zones, time = (minutes) => (minutes < capMin ? `${minutes} min` : tr("no way within {minutes} min", { minutes: capMin }));
    const words = (zone) => (this.before ? tr("After: {after}. Before: {before}.", { after: time(after(zone)), before: time(before(zone)) }) : time(after(zone)));
    if (this.moment === "Change") this.show(this.zones.changeScale, (zone) => after(zone) - before(zone), words, true);
    else this.show(this.zones.timeScale, this.moment === "After" ? after : before, words, true);
  }
}
