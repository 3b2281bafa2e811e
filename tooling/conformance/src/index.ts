export { expectCovariance } from "./contract";
export * from "./data";
export * from "./expectations";
export { SHIFT } from "./invariances";
export * from "./suite";
