export { readCsv } from "./csv";
