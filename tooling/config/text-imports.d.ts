/** A file imported as its text; both the bundler and the test runner understand the suffix. */
declare module "*?raw" {
  const text: string;
  export default text;
}

/** A style sheet, imported for its effect. */
declare module "*.css" {}
