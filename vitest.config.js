export { default } from "@estimand/config/vitest";
