import type { AccessRole } from '@tunery/contracts';

type Rule = [route: RegExp, who: 'anyone' | AccessRole[]];

const READERS: AccessRole[] = ['reader', 'writer', 'worker'];
const FEATURES = 'dashboard|datasets|deliveries|hooks|jobs|models|schedules|studies';

/** The first rule that matches `METHOD route` decides. An admin may call anything, and only an admin the rest. */
const RULES: Rule[] = [
  [/^GET \/(|health|ready|assets\/.*)$/, 'anyone'],
  [/^(POST|DELETE) v1\/session$/, 'anyone'],
  // MLflow's client sends no credentials here; the upload's random id is the permission.
  [/^PUT mlflow-artifacts\/mpu\/parts\//, 'anyone'],

  [/^GET (\/metrics$|\/version$|\/server-info$|mlflow)/, READERS],
  [new RegExp(`^GET v1/(${FEATURES}|connections|openapi.json|session|workers)\\b`), READERS],
  [/^POST mlflow\/[\w-]+\/(search|search-datasets|get-latest-versions)$/, READERS],
  [/^POST v1\/models\/:name\/(recommend|similar|audience|batch|invocations)$/, READERS],

  [/^(PUT v1\/jobs\/:id|(PUT|DELETE) v1\/workers)$/, ['worker']],
  [
    /^(POST v1\/studies\/:name\/(claim|stop)|PUT v1\/studies\/:name\/trials\/:number)$/,
    ['worker', 'writer'],
  ],
  [
    /^(POST mlflow\/runs\/log-batch|PUT mlflow-artifacts\/artifacts\/\*|POST mlflow-artifacts\/mpu\/.*)$/,
    ['worker', 'writer'],
  ],
  [new RegExp(`^\\w+ (mlflow|v1/(${FEATURES})\\b)`), ['writer']],
];

/** `METHOD route`, with the prefixes that only repeat a route taken off. */
export function actionOf(method: string, route: string): string {
  return `${method === 'HEAD' ? 'GET' : method} ${route.replace(/^\/(ajax-)?api\/(\d\.0\/)?/, '')}`;
}

export function whoMay(action: string): 'anyone' | AccessRole[] {
  const [, who = []] = RULES.find(([route]) => route.test(action)) ?? [];
  return who === 'anyone' ? who : [...who, 'admin'];
}

/** Changes to the registry, to what deploys from it, and to who has access. */
export function isAudited(action: string): boolean {
  const watched =
    /^\w+ (mlflow\/(registered-models|model-versions|webhooks)|v1\/(connections|gc|hooks|schedules|tokens|models\/:name\/(promote|rollback)|studies\/(launch|:name\/run)))/;
  const who = whoMay(action);
  return watched.test(action) && !action.startsWith('GET') && !who.includes('reader');
}
