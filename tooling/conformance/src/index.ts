export * from "./data";
export * from "./expectations";
export * from "./suite";
