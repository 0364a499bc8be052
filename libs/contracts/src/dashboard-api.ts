// What the dashboard's own routes answer. They change with the pages, and are no public API.
import type { DatasetView } from './datasets-api.ts';
import type { ReportResult } from './jobs-api.ts';
import type { StudyView } from './studies-api.ts';
import type { ParamValue } from './search-space.ts';
import type { VerdictWords } from './study-verdict.ts';
import type { TrialRecord } from './trials.ts';

export interface DatasetProfile {
  rows: number;
  users: number;
  items: number;
  /** The column read in each role. */
  columns: Record<string, string>;
  notes: string[];
  sample: Record<string, string | number | null>[];
  top: { item: string; label: string; rows: number }[];
  /** `[rank, rows]`, thinned to about equal steps on a log scale. */
  popularity: [number, number][];
  activity: [number, number][];
  /** `[Unix milliseconds, rows]`; empty without dates. */
  overTime: [number, number][];
}

export interface UploadAnswer {
  profile: DatasetProfile;
  dataset?: DatasetView;
}

export interface AlgorithmView {
  name: string;
  kind: string;
  summary: string;
  suits: boolean;
  params: Record<
    string,
    { type: string; default: ParamValue; description: string; choices?: string[] }
  >;
}

/** One server-sent event: the study, and the trials that changed since the last event. */
export interface StudyEvent {
  study: StudyView;
  trials: TrialRecord[];
  words?: VerdictWords;
}

/** Titles, the latest first where their order is known. */
export interface ShownHistory {
  /** Events that are newer than the version. */
  newer: string[];
  trained: string[];
  /** How many of those there are in all. */
  length: number;
}

export interface ItemMap {
  items: number;
  explainedVariance: number[];
  points: [x: number, y: number, item: string, label: string][];
}

export interface PatternPage {
  task: string;
  count: number;
  hint?: string;
  rows: Record<string, unknown>[];
}

export interface ReportView extends ReportResult {
  runId: string;
  /** The values of each column that divides the results. A null store is the whole chain. */
  scopes: Record<string, (string | null)[]>;
}

export interface ReportRows {
  rows: Record<string, unknown>[];
  /** Whether there are more than these. */
  more: boolean;
}

export interface ModelActivity {
  lastEventAt: number | null;
  /** By version, what this server has answered since it started. */
  traffic: Record<string, { requests: number; fallbacks: number; seconds: number }>;
}
