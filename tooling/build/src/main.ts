// From a package's folder: estimand-build library | kernels | manifest. From the workspace's root: estimand-build types.
const step = process.argv[2];
if (step === "library") await (await import("./library")).buildLibrary();
else if (step === "types") await (await import("./declarations")).emitDeclarations(process.cwd());
else if (step === "kernels") await (await import("./kernels")).compileKernels();
else if (step === "manifest") await (await import("./manifest")).writeManifest();
else throw new Error(`unknown build step "${step}"; there are: library, types, kernels, manifest`);

export {};
