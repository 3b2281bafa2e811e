export { renderCsv } from "./csv";
export { plainText } from "./escape";
export { renderMarkdown } from "./markdown";
export { omissionOf, overviewOf, sectionsOf, type Section, type TextColumn } from "./tables/sections";
export { alignColumns, renderText } from "./text";
