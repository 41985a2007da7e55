// A project, as `files/project.py` has it; and its files, as `file_rows.py` lists them.

interface FitRequest {
  free: Record<string, [low: string, high: string]>;
  observe: string;
  reporting: string;
  method: string;
}

interface FitSummary extends Record<Language, { why: string; time_label: string; warnings: string[] }> {
  method: string;
  simulations: number;
  series: string;
  times: number[];
  values: number[];
  band: number[];
  estimates: { name: string; values: Value[] }[];
}

interface FinishedFit {
  data: string;
  request: FitRequest;
  summary: FitSummary;
}

/** The page passes the other parts on unread. */
interface ProjectValue {
  format: number;
  name: string;
  draft: NamedText | null;
  choices: { charts?: Lab["screen"]["choices"]; outcome?: string };
  inputs: object | null;
  files: Record<string, string>;
  pinned: object | null;
  fits: FinishedFit[];
  followed: object | null;
}

interface ProjectNews {
  is_new: boolean;
  parts: Partial<ProjectValue>;
  digests: string[];
  contents: Record<string, Uint8Array<ArrayBuffer>>;
}

/** A project as the browser stores it. */
interface Kept {
  id: string;
  revision: number;
  saved: number;
  title: string;
  link: string;
  digests: string[];
  project: ProjectValue;
}

interface FileRow {
  role: string;
  text: string;
  name: string | null;
  warnings: string[];
  problem: string | null;
}

interface ProjectFiles {
  rows: FileRow[];
  unused: string[];
  waiting: { name: string; problem: string } | null;
}

interface Window {
  solara: { forceRefresh?: boolean };
}
