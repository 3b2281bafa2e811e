import { withBase } from "vitepress";
import { defineComponent, onUnmounted } from "vue";
import { domains } from "../../domains";
import { Workbench } from "../workbench";
import { dataPanel } from "./data-panel";
import { modelPanel } from "./model-panel";
import { resultPanel } from "./result-panel";

export default defineComponent(() => {
  const bench = new Workbench(withBase("/engine/worker.js"));
  const linked = location.hash.slice(1);
  if (domains.some(({ estimators }) => estimators.some(({ id }) => id === linked))) void bench.openExample(linked);
  onUnmounted(() => bench.cancel());
  return () => (
    <main class="playground">
      <header>
        <h1>Playground</h1>
        <p>Fits run in your browser. Your data are sent nowhere.</p>
      </header>
      <div>
        {dataPanel(bench)}
        {modelPanel(bench)}
      </div>
      {resultPanel(bench)}
    </main>
  );
});
