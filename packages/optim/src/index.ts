export * from "./glm";
export * from "./isotonic";
export * from "./lbfgs";
export * from "./mixture";
export * from "./newton";
export * from "./scalar";
export * from "./simplex";
