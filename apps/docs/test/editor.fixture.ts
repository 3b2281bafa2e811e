import ts from "typescript";
import { ROOT } from "./site.fixture";

const SETTINGS = { target: "es2023", module: "nodenext", strict: true, types: [] };
const libraries = ts.createDocumentRegistry(true);

/** TypeScript's language service on the published types, with these sources open by path. */
export function editorOn(sources) {
  const host = {
    ...ts.sys,
    useCaseSensitiveFileNames: () => true,
    getCompilationSettings: () => ts.convertCompilerOptionsFromJson(SETTINGS, ROOT).options,
    getDefaultLibFileName: ts.getDefaultLibFilePath,
    getProjectVersion: () => "1",
    getScriptFileNames: () => Object.keys(sources),
    getScriptVersion: () => "1",
    getScriptSnapshot: (path) => ts.ScriptSnapshot.fromString(sources[path] ?? ts.sys.readFile(path) ?? ""),
  };
  return ts.createLanguageService(host, libraries);
}
