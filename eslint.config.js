export { default } from "@estimand/config/eslint";
