import type { Alternative } from "./solve";

export interface SpecOutputs {
  statistics: {
    /** The residual sum of squares without the components. */
    rss: number;
    augmentedRss: number;
  };
  tables: {
    /** Without and with the components. */
    estimates: { term: string; without: number; with: number }[];
    /** It has `power` with `effect`. */
    alternatives: Alternative[];
  };
}
