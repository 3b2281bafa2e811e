import type { Tensor } from "../tensor";
import { offsetTable, selectColumns } from "./columns";
import { resultOf } from "./custom";
import { layer, type LayerOptions } from "./dense";

/** A batch of images. Each row of `pixels` is one image, line by line, with a pixel's channels adjacent. */
export interface Images {
  pixels: Tensor;
  height: number;
  width: number;
  channels: number;
}

export interface ConvolutionOptions extends LayerOptions {
  /** The side of the square filter. */
  size: number;
  /** Zeros around the image. */
  padding?: number;
  stride?: number;
}

interface Windows {
  height: number;
  width: number;
  /** For each window, the pixel at each of its places, or −1 in the padding. */
  windows: number[][];
}

function slideWindow(images: Images, size: number, stride: number, padding: number): Windows {
  if (images.height * images.width * images.channels !== images.pixels.cols)
    throw new RangeError("The shapes do not match.");
  const [height, width] = [images.height, images.width].map(
    (side) => Math.floor((side + 2 * padding - size) / stride) + 1,
  );
  if (height < 1 || width < 1)
    throw new RangeError(`A window of ${size} does not fit in ${images.height} × ${images.width} pixels.`);
  const windows = Array.from({ length: height * width }, (_, window) =>
    Array.from({ length: size * size }, (_, place) => {
      const line = Math.floor(window / width) * stride - padding + Math.floor(place / size);
      const column = (window % width) * stride - padding + (place % size);
      return line >= 0 && line < images.height && column >= 0 && column < images.width
        ? line * images.width + column
        : -1;
    }),
  );
  return { height, width, windows };
}

/** `channels` filters, applied as one product to the images' patches. */
export function convolve(images: Images, channels: number, options: ConvolutionOptions): Images {
  const { size, padding = 0, stride = 1 } = options;
  const { height, width, windows } = slideWindow(images, size, stride, padding);
  const depth = images.channels;
  const patches = windows
    .flat()
    .flatMap((pixel) => Array.from({ length: depth }, (_, k) => (pixel < 0 ? -1 : pixel * depth + k)));
  const pixels = layer(selectColumns(images.pixels, patches), size * size * depth, channels, options);
  return { pixels, height, width, channels };
}

/** The largest value of each channel in each square of side `size`; lines and columns left over are dropped. */
export function maxPool(images: Images, size: number = 2): Images {
  const { pixels: x, channels } = images;
  const { height, width, windows } = slideWindow(images, size, size, 0);
  const rivals = windows.flatMap((window) =>
    Array.from({ length: channels }, (_, k) => window.map((pixel) => pixel * channels + k)).flat(),
  );
  const { table, open } = offsetTable(x, rivals);
  const y = resultOf([x], height * width * channels);
  const winners = x.graph.tensor(y.fixedRows, y.cols, false);
  x.graph.record(y, {
    open,
    forward: (kernels) => kernels.maxPool(x.at, x.cols, table.at, size * size, y.at, winners.at, y.cols, y.rows),
    backward: (kernels) => kernels.unpoolAdd(x.gradientAt, y.gradientAt, winners.at, y.size),
  });
  return { pixels: y, height, width, channels };
}
