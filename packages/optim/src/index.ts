export * from "./mixture";
export * from "./newton";
export * from "./scalar";
export * from "./simplex";
