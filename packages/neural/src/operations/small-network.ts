import { columnOf, extent, matrix, standardiseColumns, toArray, type Matrix } from "@estimand/core-linalg";
import type { Tensor } from "../tensor";
import { perceptron, type PerceptronOptions } from "./dense";
import { convolve, maxPool, type Images } from "./images";

const CHANNELS = [6, 16];

/**
 * A perceptron. Where the columns are an `image` of [height, width, channels], two convolutions of 6 and 16 channels with
 * pooling come first, as in LeNet: 5 × 5 from 20 pixels a side, and padded 3 × 3 below that.
 */
export function smallNetwork(
  x: Tensor,
  outputs: number,
  options: PerceptronOptions & { image?: readonly number[] },
): Tensor {
  if (!options.image) return perceptron(x, outputs, options);
  const [height, width, depth = 1] = options.image;
  const filter = Math.min(height, width) >= 20 ? { size: 5 } : { size: 3, padding: 1 };
  let images: Images = { pixels: x, height, width, channels: depth };
  for (const channels of CHANNELS) {
    images = convolve(images, channels, { ...filter, activation: "relu" });
    if (Math.min(images.height, images.width) >= 2) images = maxPool(images);
  }
  return perceptron(images.pixels, outputs, options);
}

/** A network sees (x − center) × factor. */
export interface InputScaling {
  center: number[];
  factor: number[];
}

/**
 * `columns` standardises each column, but stretches none beyond six units from end to end, so that a rare value is no
 * outlier; a constant column is ignored. `common` maps the range of all the values to [0, 1], as suits pixels.
 */
export function inputScaling(x: Matrix, method: "columns" | "common"): InputScaling {
  if (method === "common") {
    const [low, high] = extent(x.data);
    return { center: new Array(x.cols).fill(low), factor: new Array(x.cols).fill(high > low ? 1 / (high - low) : 0) };
  }
  const { center, scale } = standardiseColumns(matrix(x.rows, x.cols, x.data.slice()));
  const factor = scale.map((sd, j) => {
    const [low, high] = extent(columnOf(x, j));
    return high > low ? 1 / Math.max(sd, (high - low) / 6) : 0;
  });
  return { center: toArray(center), factor: toArray(factor) };
}

export function scaleInputs({ rows, cols, data }: Matrix, { center, factor }: InputScaling): Matrix {
  return matrix(
    rows,
    cols,
    data.map((value, at) => (value - center[at % cols]) * factor[at % cols]),
  );
}
