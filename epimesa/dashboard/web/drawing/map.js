// Draws a region: places sized by their individuals and coloured by prevalence, and the last step's moves.

import { asPixel, contextOf, disc, fitted, stamp, WORLD_BACKGROUND } from "./canvas.js";
import { highest, INK } from "./plot.js";

const FREE_COLOUR = "#b9c6d4";
const PREVALENCE_COLOURS = ["#fed976", "#fd8d3c", "#e31a1c", "#800026"];
const MOVE_COLOURS = ["#46506455", "#c2185b"]; // for a move with nobody infected, and for one with someone
const LARGEST_RADIUS = 34;

function shadePixels() {
  const stops = PREVALENCE_COLOURS.map(asPixel);
  return Uint32Array.from({ length: 256 }, (_, shade) => {
    if (!shade) return asPixel(FREE_COLOUR);
    const along = (shade / 256) * (stops.length - 1);
    const pixel = Uint32Array.of(stops[Math.floor(along)]);
    stamp(pixel, 0, [0, Math.round(256 * (along % 1))], stops[Math.floor(along) + 1]);
    return pixel[0];
  });
}

export class PlaceMap {
  pixels = shadePixels();
  sheet = document.createElement("canvas");
  image = new ImageData(1, 1);
  /** By their radius, in quarters of a pixel. @type {Map<number, Int32Array>} */
  discs = new Map();
  scale = 1;
  usual = 1; // the mean place's radius
  left = new Float32Array();
  top = new Float32Array();
  order = new Uint32Array();

  /** @param {MapLayout} layout */
  constructor(layout) {
    this.layout = layout;
    this.ids = layout.ids;
  }

  /** @param {HTMLCanvasElement} canvas @param {Region} region */
  draw(canvas, { radii, shades, moves, watched }) {
    const view = fitted(canvas);
    if (!view) return;
    this.fit(view, radii);
    const image = new Uint32Array(this.image.data.buffer).fill(asPixel(WORLD_BACKGROUND));
    // The infected are stamped last, so that none is hidden.
    for (const place of this.order) if (!shades[place]) this.stampPlace(image, place, radii[place], this.pixels[0]);
    for (const place of this.order) if (shades[place]) this.stampPlace(image, place, radii[place], this.pixels[shades[place]]);
    contextOf(this.sheet).putImageData(this.image, 0, 0);
    view.context.drawImage(this.sheet, 0, 0, view.width, view.height);
    this.drawMoves(view.context, moves);
    if (this.ids.length <= 20) this.drawNames(view.context, radii);
    if (watched) this.ring(view.context, watched.index, this.radiusOf(radii[watched.index]) + 3);
  }

  /** Works out the positions and discs, once for each size of the canvas. @param {View} view @param {Uint16Array} radii */
  fit({ width, height, scale }, radii) {
    const [across, down] = [width, height].map((side) => Math.max(Math.round(side * scale), 2 * (LARGEST_RADIUS + 4) * scale) | 0);
    if (this.image.width === across && this.image.height === down) return;
    Object.assign(this, { image: new ImageData(across, down), scale, discs: new Map() });
    Object.assign(this.sheet, { width: across, height: down });
    this.usual = Math.min(13, (0.27 * Math.min(width, height)) / Math.sqrt(radii.length));
    const margin = this.radiusOf(highest(radii)) + 14;
    const { layout } = this;
    const unit = Math.max(0, Math.min((width - 2 * margin) / layout.width, (height - 2 * margin) / layout.height));
    /** @param {Uint16Array} shares @param {number} side @param {number} extent */
    const centred = (shares, side, extent) => Float32Array.from(shares, (share) => side / 2 + unit * extent * (share / 65535 - 0.5));
    this.left = centred(layout.x, width, layout.width);
    this.top = centred(layout.y, height, layout.height);
    this.order = Uint32Array.from(radii.keys()).sort((one, other) => radii[other] - radii[one]);
  }

  /** @param {number} thousandths */
  radiusOf(thousandths) {
    return Math.min(LARGEST_RADIUS, Math.max(1, (this.usual * thousandths) / 1000));
  }

  /** @param {Uint32Array} image @param {number} place @param {number} thousandths @param {number} pixel */
  stampPlace(image, place, thousandths, pixel) {
    const { width, height } = this.image;
    const quarters = Math.round(4 * this.radiusOf(thousandths) * this.scale);
    const side = Math.ceil(quarters / 2) + 1;
    let pairs = this.discs.get(quarters);
    if (!pairs) this.discs.set(quarters, (pairs = disc(quarters / 4, side, width)));
    const x = Math.min(Math.max(Math.round(this.left[place] * this.scale - side / 2), 0), width - side);
    const y = Math.min(Math.max(Math.round(this.top[place] * this.scale - side / 2), 0), height - side);
    stamp(image, y * width + x, pairs, pixel);
  }

  /** @param {CanvasRenderingContext2D} context @param {Float64Array} moves */
  drawMoves(context, moves) {
    context.globalAlpha = Math.min(1, 120 / moves.length) ** 0.7; // or a busy day would hide the places
    for (let move = 0; move < moves.length; move += 3) {
      const [origin, destination, infected] = [moves[move], moves[move + 1], moves[move + 2]];
      Object.assign(context, { strokeStyle: MOVE_COLOURS[infected], fillStyle: MOVE_COLOURS[infected], lineWidth: 1 });
      context.beginPath();
      context.moveTo(this.left[origin], this.top[origin]);
      context.lineTo(this.left[destination], this.top[destination]);
      context.stroke();
      context.fillRect(this.left[destination] - 1.5, this.top[destination] - 1.5, 3, 3);
    }
    context.globalAlpha = 1;
  }

  /** @param {CanvasRenderingContext2D} context @param {Uint16Array} radii */
  drawNames(context, radii) {
    Object.assign(context, { fillStyle: INK, font: "11px system-ui, sans-serif", textAlign: "center", textBaseline: "top" });
    this.ids.forEach((id, place) => context.fillText(id.slice(0, 20), this.left[place], this.top[place] + this.radiusOf(radii[place]) + 3));
  }

  /** @param {CanvasRenderingContext2D} context @param {number} place @param {number} radius */
  ring(context, place, radius) {
    Object.assign(context, { strokeStyle: INK, lineWidth: 2 });
    context.beginPath();
    context.arc(this.left[place], this.top[place], radius, 0, 2 * Math.PI);
    context.stroke();
  }

  /**
   * The id of the place nearest to a point of the canvas, or "" if none is near.
   * @param {number} x @param {number} y @param {Uint16Array} radii
   */
  idAt(x, y, radii) {
    let [nearest, distance] = [-1, Infinity];
    for (let place = 0; place < this.left.length; place++) {
      const away = Math.hypot(this.left[place] - x, this.top[place] - y);
      if (away < distance && away < this.radiusOf(radii[place]) + 12) [nearest, distance] = [place, away];
    }
    return nearest < 0 ? "" : this.ids[nearest];
  }
}
