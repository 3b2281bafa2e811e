import type { Listing } from "@estimand/registry";
import { manifest } from "./generated/listing";

/** The estimators of each package, under the package's name in words. */
export const domains: { title: string; estimators: Listing[] }[] = [
  ...new Set(manifest.map((entry) => entry.package)),
].map((name) => {
  const words = name.replace("@estimand/", "").replaceAll("-", " ");
  return {
    title: words.length <= 3 ? words.toUpperCase() : words[0].toUpperCase() + words.slice(1),
    estimators: manifest.filter((entry) => entry.package === name),
  };
});
