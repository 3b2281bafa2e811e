import type { Progress } from "@estimand/registry";
import { shallowReactive } from "vue";
import { Engine } from "./engine";
import type { DataSource, DataView, Fault, Field, FitView, Form, Texts } from "./protocol";

/** Each of the page's three forms keeps its own texts and its own fault. */
export type FormName = "reading" | "options" | "predicting";

interface State {
  source?: DataSource;
  data?: DataView;
  readingFields: Field[];
  id: string;
  form?: Form;
  texts: Record<FormName, Texts>;
  faults: Partial<Record<FormName, Fault>>;
  isFitting: boolean;
  progress?: Progress;
  fit?: FitView;
}

/** What the person has chosen and what came of it. An answer to a choice that has since changed is dropped. */
export class Workbench {
  readonly state: State = shallowReactive({
    readingFields: [],
    id: "",
    texts: { reading: {}, options: {}, predicting: {} },
    faults: {},
    isFitting: false,
  });
  private readonly engine: Engine;

  constructor(workerUrl: string) {
    this.engine = new Engine(workerUrl, (progress) => (this.state.progress = progress));
  }

  type(form: FormName, name: string, text: string): void {
    this.setTexts(form, { ...this.state.texts[form], [name]: text });
  }

  async openFile(file: File): Promise<void> {
    this.setTexts("reading", {});
    await this.open({ file, reading: {} });
    this.state.readingFields = (await this.engine.call("readingFields")).value ?? [];
  }

  async readAgain(): Promise<void> {
    const { source, texts } = this.state;
    if (source && "file" in source) await this.open({ file: source.file, reading: texts.reading });
  }

  async openExample(id: string): Promise<void> {
    await Promise.all([this.open({ exampleOf: id }), this.choose(id)]);
    if (this.state.id === id && this.state.form) this.setTexts("options", this.state.form.example);
  }

  async choose(id: string): Promise<void> {
    const { formula = "" } = this.state.texts.options;
    Object.assign(this.state, { id, form: undefined, fit: undefined });
    this.setTexts("options", { formula });
    this.setTexts("predicting", {});
    const { value, fault } = await this.engine.call("form", id);
    if (this.state.id !== id) return;
    this.state.form = value;
    this.setFault("options", fault);
  }

  async fit(): Promise<void> {
    const { id, source, data, texts, isFitting } = this.state;
    if (isFitting) return;
    if (!source || !data) return this.setFault("options", { message: "Choose a file or an example first." });
    Object.assign(this.state, { isFitting: true, progress: undefined, fit: undefined, faults: {} });
    const { value, fault } = await this.engine.call("fit", id, source, texts.options);
    this.state.isFitting = false;
    if (this.state.source !== source || this.state.id !== id) return;
    this.state.fit = value;
    this.setFault("options", fault);
  }

  cancel(): void {
    this.engine.stop("The fit was cancelled.");
  }

  async report({ saved, command }: FitView): Promise<string | undefined> {
    const { value, fault } = await this.engine.call("report", saved, command);
    this.setFault("options", fault);
    return value;
  }

  async predict({ saved }: FitView, rows: DataSource | undefined): Promise<string | undefined> {
    const { value, fault } = await this.engine.call("predict", saved, rows, this.state.texts.predicting);
    this.setFault("predicting", fault);
    return value;
  }

  private async open(source: DataSource): Promise<void> {
    if (this.state.isFitting) this.cancel();
    Object.assign(this.state, { source, data: undefined, fit: undefined, faults: {} });
    const { value, fault } = await this.engine.call("inspect", source);
    if (this.state.source !== source) return;
    this.state.data = value;
    this.setFault("reading", fault);
  }

  private setTexts(form: FormName, texts: Texts): void {
    this.state.texts = { ...this.state.texts, [form]: texts };
  }

  private setFault(form: FormName, fault: Fault | undefined): void {
    this.state.faults = { ...this.state.faults, [form]: fault };
  }
}
