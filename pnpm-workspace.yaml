packages:
  - packages/*
  - apps/*
  - tooling/*

# Any `pnpm <script>` installs first, so a fresh clone needs one command.
verifyDepsBeforeRun: install

ignoredBuiltDependencies:
  - esbuild
  - msgpackr-extract
