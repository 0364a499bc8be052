import { type HttpError, notImplemented } from './http-error.ts';

const FEATURES: [route: RegExp, name: string][] = [
  [/^(traces|unified-traces|get-trace-artifact|get-online-trace-details|issues)/, 'tracing'],
  [/^assessments/, 'assessments'],
  [/^(scorers?|label-schemas|review-queues)/, 'scorers and reviews'],
  [/^datasets/, 'evaluation datasets'],
  [/^(prompt|unity-catalog)/, 'prompts and Unity Catalog'],
  [/^(gateway|endpoints)/, 'gateway'],
  [/^workspaces/, 'workspaces'],
  [/^(users|roles)|^[\w-]+\/permissions/, 'users and permissions'],
  [/^artifacts\/presigned/, 'presigned run artifact URLs'],
  [/^(assistant|demo|genai|mcp-servers|skills|runs\/create-promptlab)/, 'generative AI features'],
  [/^jobs/, 'jobs'],
  [/^(graphql|ui-telemetry|static-files|build\/)/, 'web pages and GraphQL'],
];

const PREFIXED =
  /^(?:\/(?:ajax-)?api\/\d\.0(?:\/mlflow)?|\/v1|(?=\/(?:gateway|graphql|static-files|build)\b))\/(.*)/;

/** The answer for a route that MLflow has and Tunery leaves out. */
export function unsupportedFeature(path: string): HttpError | undefined {
  const route = PREFIXED.exec(path)?.[1] ?? '';
  const feature = FEATURES.find(([pattern]) => pattern.test(route));
  return feature && notImplemented(`Tunery does not implement MLflow's ${feature[1]}.`);
}
