import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { workbook } from "@estimand/conformance/workbook";
import { loadFit, writeOptionText } from "@estimand/registry";
import { sectionsOf } from "@estimand/report";
import { chromium } from "playwright-core";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { domains } from "../src/domains";
import { loadEstimator } from "../src/estimators";
import { chromiumPath, estimand, serveSite } from "./site.fixture";

test("the site lists what the command does", () => {
  expect(domains.flatMap(({ estimators }) => estimators)).toEqual(JSON.parse(estimand("list", "--json")));
});

if (!chromiumPath) console.warn("Skipping the playground's browser tests: Chromium is not installed.");

describe.skipIf(!chromiumPath)("in Chromium", () => {
  const folder = mkdtempSync(join(tmpdir(), "estimand-"));
  let site, browser, page, strays;
  beforeAll(async () => {
    site = await serveSite();
    browser = await chromium.launch({ executablePath: chromiumPath });
  });
  afterAll(async () => {
    await browser.close();
    site.close();
    rmSync(folder, { recursive: true });
  });

  beforeEach(async () => {
    const context = await browser.newContext({ permissions: ["clipboard-read", "clipboard-write"] });
    context.setDefaultTimeout(90_000);
    strays = [];
    site.served.length = 0;
    await context.route(
      (url) => url.origin !== site.origin,
      (route) => (strays.push(route.request().url()), route.abort()),
    );
    page = await context.newPage();
    // A request that the page's own policy blocks shows as an error here.
    page.on("console", (message) => message.type() === "error" && strays.push(message.text()));
    page.on("pageerror", (error) => strays.push(error.message));
    await page.goto(`${site.origin}/playground.html`);
  });
  afterEach(async () => {
    await page.context().close();
    expect(strays).toEqual([]);
    expect(site.served.filter(({ method, url }) => method !== "GET" || url.includes("?"))).toEqual([]);
  });

  function fileOf(name, contents) {
    writeFileSync(join(folder, name), contents);
    return join(folder, name);
  }
  async function upload(path) {
    await page.setInputFiles("#file", path);
    await page.waitForSelector("#columns, .fault");
  }
  async function enter(id, options) {
    await page.selectOption("#estimator", id);
    await page.click("text=More options");
    for (const [name, value] of Object.entries(options)) {
      const field = page.locator(`#options-${name}`);
      const isChoice = await field.evaluate(({ tagName }) => tagName === "SELECT");
      await (isChoice ? field.selectOption(writeOptionText(value)) : field.fill(writeOptionText(value)));
    }
  }
  async function downloaded(label) {
    const [download] = await Promise.all([page.waitForEvent("download"), page.click(`text=${label}`)]);
    return readFileSync(await download.path(), "utf8");
  }
  const lung = () => fileOf("lung.csv", estimand("example-data", "cox"));
  const firsts = domains.map(({ estimators }) => estimators[0].id);

  test.each(firsts)("%s on an uploaded file gives the command's numbers, and loads no other domain", async (id) => {
    const path = fileOf(`${id}.csv`, estimand("example-data", id));
    await upload(path);
    await enter(id, (await loadEstimator(id)).example.options);
    await page.click("#fit");
    await page.waitForSelector("#result");

    const expected = loadFit(estimand(id, "--example", "--json"));
    const cells = (fit) =>
      sectionsOf(fit).flatMap(({ columns }) =>
        columns[0].cells.flatMap((_, i) => columns.map((column) => column.cells[i])),
      );
    expect(await page.locator("#result td").allTextContents()).toEqual(cells(expected));
    expect(cells(loadFit(await downloaded("Download the saved fit")))).toEqual(cells(expected));
    const widths = await page
      .locator("#result img")
      .evaluateAll((images) => images.map(({ naturalWidth }) => naturalWidth));
    expect(widths).toEqual(expected.figures.map(() => 720));

    const code = site.served
      .flatMap(({ url, file }) => (url.startsWith("/engine/") ? readFileSync(file, "utf8") : []))
      .join();
    const loaded = [];
    for (const other of firsts) {
      const { description } = (await loadEstimator(other)).example;
      // The bundler may escape anything but plain words.
      const [longest] = description.match(/[\w ,]+/g).sort((a, b) => b.length - a.length);
      if (code.includes(longest)) loaded.push(other);
    }
    expect(loaded).toEqual([id]);
  });

  test("the report, the predictions and the command are the command line's", async () => {
    const path = lung();
    await upload(path);
    await enter("cox", { formula: "Surv(time, status) ~ age", ties: "breslow" });
    await page.click("#fit");
    await page.click("text=Copy the command");
    const command = await page.evaluate(() => navigator.clipboard.readText());
    expect(command).toBe('estimand cox lung.csv -f "Surv(time, status) ~ age" --ties breslow');
    expect(await page.textContent("#program")).toContain('ties: "breslow"');
    expect(await downloaded("Download the report")).toContain("<svg");

    const saved = fileOf("fit.json", await downloaded("Download the saved fit"));
    await page.click("text=Download predictions");
    await page.fill("#predicting-times", "365");
    const numbers = (csv) => csv.split(/[,\n]/).map((cell) => (Number(cell) ? Number(cell).toPrecision(10) : cell));
    expect(numbers(await downloaded("For these data"))).toEqual(
      numbers(estimand("predict", saved, path, "--times", "365")),
    );
  });

  test("a workbook is read, and markup in it stays text", async () => {
    await upload(
      fileOf(
        "arms.xlsx",
        workbook({
          Arms: [
            ["&lt;b>arm&lt;/b>", "dose"],
            ["drug", 1],
            ["placebo", 0],
          ],
        }),
      ),
    );
    expect(await page.textContent("#columns")).toMatch(/<b>arm<\/b>text0/);
  });

  test("each error shows beside its field", async () => {
    await upload(lung());
    const cases = [
      [{ formula: "Surv(time, status) ~ agee" }, "formula", /Did you mean "?age/],
      [{ formula: "Surv(time, status ~ age" }, "formula", /Surv\(time/],
      [{ formula: "Surv(time, status) ~ age", subset: "weight > 3" }, "subset", /"weight"/],
      [{ subset: "", level: "95" }, "level", /level is not valid/],
    ];
    await enter("cox", {});
    for (const [texts, field, message] of cases) {
      for (const [name, text] of Object.entries(texts)) await page.fill(`#options-${name}`, text);
      await page.click("#fit");
      await expect.poll(() => page.textContent(`#options-${field}-fault`), { timeout: 30_000 }).toMatch(message);
      await expect.poll(() => page.evaluate("document.activeElement.id")).toBe(`options-${field}`);
    }
  });

  test("a long run shows progress and can be cancelled, by keyboard, and the next fit works", async () => {
    await page.selectOption("#example", "mable-density");
    await page.click("text=More options");
    await page.fill("#options-bootstrap", "1000000");
    await page.keyboard.press("Enter");
    await page.waitForSelector("#progress:has-text('of 1000000')");
    await page.press("#fit", "Enter");
    expect(await page.textContent(".fault")).toBe("The fit was cancelled.");
    await expect.poll(() => page.workers().length, { timeout: 30_000 }).toBe(0);
    await page.fill("#options-bootstrap", "10");
    await page.keyboard.press("Enter");
    expect(await page.textContent("#result")).toContain("Degree");
  });

  test("at phone width no page scrolls sideways", async () => {
    await page.setViewportSize({ width: 360, height: 700 });
    const overflow = () => page.evaluate("document.documentElement.scrollWidth - innerWidth");
    await page.selectOption("#example", "cox");
    await page.waitForSelector("#columns");
    await expect.poll(() => page.inputValue("#options-formula"), { timeout: 30_000 }).not.toBe("");
    await page.click("#fit");
    await page.waitForSelector("#result");
    expect(await overflow()).toBe(0);
    for (const route of ["", "estimators/mable-ph.html", "guide/coverage.html", "api/registry.html"]) {
      await page.goto(`${site.origin}/${route}`);
      expect([route, await overflow()]).toEqual([route, 0]);
    }
  });
});
