import { bernsteinFlowVi } from "@estimand/bernstein";
import { mixupMp, posteriorBootstrap, scoreMartingale } from "@estimand/nonparametric-posterior";
import { simulate, type Columns } from "@estimand/registry";
import { dataFile } from "../places";
import type { Benchmark } from "../speed/benchmark";

const bundled = (name: string) => (): Columns => dataFile(`packages/nonparametric-posterior/src/data/${name}.csv`);

/** `step` is R's update of all the chains at once. */
function normalChains(id: string, description: string, options: object, start: string, step: string): Benchmark {
  return {
    id: `score-martingale-${id}`,
    description,
    data: () => simulate(scoreMartingale, { design: "normal", n: 100 }).data,
    run: (data) => void scoreMartingale(data, { formula: "~ x", draws: 10_000, ...options }),
    against: {
      name: "R, vectorised over chains",
      language: "r",
      packages: ["stats"],
      call: `${start}\nfor (m in 100:1099) { ${step} }\nfit <- cbind(a, b)`,
      quotedSeconds: 0.55,
    },
    target: { ratio: 3 },
  };
}

function eightSchools(id: string, ours: string, options: object): Benchmark {
  const formula =
    "mu ~ normal(0, 5); tau ~ halfCauchy(0, 5); eta[school] ~ normal(0, 1); y ~ normal(mu + tau * eta[school], sigma)";
  return {
    id: `bernstein-flow-vi-${id}`,
    description: `Eight schools at degree 50: ${ours}, with diagnostics, against two runs of 3,000 steps side by side`,
    data: () => dataFile("../shared/data/eight-schools.csv"),
    run: (data) => bernsteinFlowVi(data, { formula, ...options }).statistics.elbo,
    against: { name: "PyTorch 1.13", quotedSeconds: 11 },
    target: { ratio: 20 },
  };
}

const NATURAL = [
  "a <- rep(mean(d$x), 1e4); b <- rep(var(d$x), 1e4)",
  "e <- sqrt(b) * rnorm(1e4); a <- a + e / (m + 1); b <- b + (e * e - b) / (m + 1)",
] as const;

export const benchmarks: Benchmark[] = [
  {
    id: "posterior-bootstrap-logistic",
    description:
      "10,000 draws of a logistic regression with 5 coefficients on 189 rows; the peer's time is scaled from 2,000",
    data: bundled("birthwt"),
    run: (data) =>
      void posteriorBootstrap(data, { formula: "low ~ age + lwt + smoke + ht", family: "binomial", draws: 10_000 }),
    against: {
      name: "R glm.fit, warm-started",
      language: "r",
      packages: ["stats"],
      setup: "x <- model.matrix(~ age + lwt + smoke + ht, d); family <- quasibinomial()",
      call: `start <- glm.fit(x, d$low, family = family)$coefficients
        fit <- replicate(2000, glm.fit(x, d$low, rexp(nrow(x)), start = start, family = family)$coefficients)`,
      scale: 5,
      quotedSeconds: 5.4,
    },
    target: { ratio: 15 },
  },
  normalChains(
    "natural",
    "10,000 chains of 1,000 natural steps for a normal mean and variance",
    { steps: 1000, tail: false },
    ...NATURAL,
  ),
  normalChains(
    "raw",
    "10,000 chains of 1,000 raw steps in the natural parameters, as in Cui and Walker's Table 2",
    { steps: 1000, tail: false, step: "raw" },
    "a <- rep(mean(d$x) / var(d$x), 1e4); b <- rep(-0.5 / var(d$x), 1e4)",
    "v <- -0.5 / b; mu <- a * v; x <- rnorm(1e4, mu, sqrt(v)); a <- a + (x - mu) / (m + 1); b <- b + (x * x - mu * mu - v) / (m + 1)",
  ),
  normalChains(
    "default",
    "10,000 draws by the default 300 steps and tail, against 1,000 steps without one",
    {},
    ...NATURAL,
  ),
  eightSchools("matched", "two runs of 1,000 steps, which reach the peer's ELBO of -31.37 to within 0.02", {
    steps: 1000,
    importanceDraws: 10_000,
  }),
  eightSchools("default", "the default two runs of 2,000 steps", {}),
  {
    id: "mixup-mp-digits",
    description:
      "Twelve 64-128-10 networks for 100 epochs on 500 digits, with blends; the peer trains them side by side",
    data: () => dataFile("../shared/data/digits-8x8.csv"),
    run(data: Columns): void {
      const first = Object.fromEntries(
        Object.entries(data).map(([name, cells]) => [name, Array.from(cells).slice(0, 500)]),
      );
      mixupMp(first, { formula: "label ~ .", scaling: "common", members: 12, holdout: 0 });
    },
    against: {
      name: "PyTorch",
      language: "python",
      packages: ["torch"],
      setup: `torch.set_num_threads(1)
x = torch.tensor(numpy.stack([d[f"p{j}"][:500] for j in range(64)], 1)).float() / 16
y = torch.eye(10)[torch.tensor(d["label"][:500]).long()]
shares = torch.distributions.Beta(2.0, 2.0)
weights = torch.cat([torch.full((50,), 1.0), torch.full((50,), 0.1)]) / (50 * 1.1)`,
      call: `fit = [((2 * torch.rand(12, a, b) - 1) / n ** 0.5).requires_grad_() for a, b, n in [(64, 128, 64), (1, 128, 64), (128, 10, 128), (1, 10, 128)]]
sgd = torch.optim.SGD(fit, 0.1, 0.9, weight_decay=5e-4, nesterov=True)
schedule = torch.optim.lr_scheduler.MultiStepLR(sgd, [30, 60, 80], 0.2)
for epoch in range(100):
    for rows in torch.rand(12, 500).argsort(1).split(50, 1):
        share, other = shares.sample((12, 50, 1)), rows[:, torch.randperm(50)]
        inputs, labels = [torch.cat([v[rows], torch.lerp(v[other], v[rows], share)], 1) for v in (x, y)]
        logits = torch.baddbmm(fit[3], torch.baddbmm(fit[1], inputs, fit[0]).relu(), fit[2])
        sgd.zero_grad()
        (-(labels * logits.log_softmax(2)).sum(2) * weights).sum().backward()
        sgd.step()
    schedule.step()`,
      quotedSeconds: 3.5,
    },
    target: { ratio: 1 },
  },
];
