export { serveChunks } from "./serve";
export { threadExecutor, type ThreadExecutor, type ThreadOptions } from "./threads";
