import { weightsOption } from "@estimand/registry";

export const weightsByVariance = weightsOption(
  "counts under the model variance, sampling weights under the robust one",
);

export const weightsAsCounts = weightsOption("how many subjects each row stands for");
