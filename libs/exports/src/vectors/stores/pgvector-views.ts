// PostgreSQL changes no column's type under a view, so a change of size takes the views down and puts them back.
import { InputError } from '@tunery/contracts';
import type pg from 'pg';

interface View {
  name: string;
  /** Ours to drop, and with nothing on it that `statements` would miss. */
  movable: boolean;
  statements: string;
}

const VIEWS = `
  WITH RECURSIVE above (oid, depth) AS (
    SELECT to_regclass($1)::oid, 0
    UNION SELECT r.ev_class, depth + 1 FROM above JOIN pg_depend d ON d.refobjid = above.oid
      JOIN pg_rewrite r ON d.classid = 'pg_rewrite'::regclass AND r.oid = d.objid AND r.ev_class <> above.oid
    WHERE depth < 50
  )
  SELECT v.oid::regclass::text AS name,
    relkind = 'v' AND pg_has_role(relowner, 'USAGE') AND NOT relhastriggers
      AND NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = v.oid AND attacl IS NOT NULL) AS movable,
    format('CREATE VIEW %1$s %2$s AS %3$s ALTER VIEW %1$s OWNER TO %4$s; COMMENT ON VIEW %1$s IS %5$L; %6$s',
      v.oid::regclass, 'WITH (' || array_to_string(reloptions, ', ') || ')', pg_get_viewdef(v.oid),
      relowner::regrole, obj_description(v.oid, 'pg_class'),
      (SELECT string_agg(format('GRANT %s ON %s TO %s %s;', privilege_type, v.oid::regclass,
         CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END,
         CASE WHEN is_grantable THEN 'WITH GRANT OPTION' END), ' ') FROM aclexplode(relacl))) AS statements
  FROM (SELECT oid, max(depth) AS depth FROM above WHERE depth > 0 GROUP BY oid) found
  JOIN pg_class v USING (oid) ORDER BY depth`;

/** SQL to drop every view that rests on a table, and to make each again as it was. */
export async function viewsOn(
  pool: pg.Pool,
  table: string,
): Promise<{ drop: string; restore: string }> {
  const { rows } = await pool.query<View>(VIEWS, [table]);
  const fixed = rows.find(({ movable }) => !movable);
  if (fixed) {
    throw new InputError(
      `The vectors change size, and Tunery cannot make the view ${fixed.name} again around that. ` +
        'Drop the view first, or keep the size with --dimensions.',
    );
  }
  const names = rows.map(({ name }) => name).join(', ');
  return {
    drop: names && `DROP VIEW ${names};`,
    restore: rows.map(({ statements }) => statements).join('\n'),
  };
}
