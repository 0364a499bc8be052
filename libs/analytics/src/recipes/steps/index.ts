import type { Step } from '../step.ts';
import { aggregate, aggregateListItems } from './aggregate.ts';
import { associationRules } from './association-rules.ts';
import { createProject } from './create-project.ts';
import { embedItems, embedSessions } from './embed.ts';
import { join } from './join.ts';
import { aggregateNeighbours, linkRows } from './links.ts';
import { derive, filterRows, splitString } from './rows.ts';

export const STEPS: Record<string, Step> = {
  aggregate,
  aggregate_list_items: aggregateListItems,
  link_rows: linkRows,
  aggregate_neighbours: aggregateNeighbours,
  association_rules: associationRules,
  embed_items: embedItems,
  embed_sessions: embedSessions,
  split_string: splitString,
  filter_rows: filterRows,
  join,
  derive,
  create_project: createProject,
};
