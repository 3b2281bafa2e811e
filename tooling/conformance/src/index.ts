export { expectCovariance } from "./contract";
export * from "./data";
export * from "./expectations";
export { SHIFT } from "./invariances";
export { isReleased, releaseOf } from "./released";
export * from "./suite";
