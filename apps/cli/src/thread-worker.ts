import { serveChunks } from "@estimand/parallel";
import { Catalogue } from "./catalogue";

export default serveChunks(async (id, plugins) => (await Catalogue.open(plugins)).get(id));
