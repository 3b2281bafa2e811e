// AssemblyScript. Addresses and strides are in bytes, and values are float32. Loads may overrun an array by up to
// 32 bytes, which the memory leaves spare at its end; stores never do.
export { gather, maxPool, scatterAdd, unpoolAdd } from "./indexed";
export { addNoise, passNoise } from "./noise";
export { adamStep, sgdStep, sumOfSquares } from "./optimisers";
export { activate, addColumnSums, drawMask, multiply, multiplyAdd, passWithin } from "./pointwise";
export { scratchBytes } from "./packing";
export { product } from "./product";
