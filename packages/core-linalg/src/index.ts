export * from "./cholesky";
export * from "./matrix";
export * from "./products";
export * from "./qr";
export { instantiateInlined } from "./simd";
export * from "./sort";
export * from "./spectral";
export * from "./standardise";
export * from "./vector";
