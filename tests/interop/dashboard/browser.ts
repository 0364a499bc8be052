import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect } from '@jest/globals';
import type { Locator } from 'playwright-core';

const require = createRequire(import.meta.url);
const { chromium } = require('playwright-core') as typeof import('playwright-core');
const axe = require('axe-core') as { source: string };

/** A page in Debian's Chromium, at the narrowest width that the dashboard supports. */
export async function openBrowser(url: string) {
  const executablePath = process.env.CHROMIUM ?? '/usr/bin/chromium';
  const browser = await chromium.launch({ executablePath });
  const page = await browser.newPage({ viewport: { width: 1024, height: 768 } });
  page.setDefaultTimeout(Number(process.env.DASHBOARD_TIMEOUT_MS ?? 120_000));
  const problems: string[] = [];
  page.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
  page.on('pageerror', (error) => problems.push(String(error.stack)));
  page.on('request', (request) => {
    if (
      !request
        .url()
        .replace(/^blob:/, '')
        .startsWith(url)
    )
      problems.push(`Asked for ${request.url()}`);
  });

  /** Waits for the view to settle. With DASHBOARD_SHOTS set to a folder, leaves a picture there. */
  async function expectSound(name: string) {
    await page.waitForFunction(() => !document.querySelector('.loading, .chart:not([data-drawn])'));
    const shots = process.env.DASHBOARD_SHOTS;
    if (shots) await page.screenshot({ path: join(shots, `${name}.png`), fullPage: true });
    if (!(await page.evaluate('"axe" in window'))) await page.evaluate(axe.source);
    const findings =
      await page.evaluate(`axe.run({ resultTypes: ['violations'], preload: false }).then(({ violations }) => violations
      .filter(({ impact }) => impact === 'serious' || impact === 'critical')
      .map(({ id, nodes }) => id + ': ' + nodes[0].html))`);
    const overflows = await page.evaluate(() => document.documentElement.scrollWidth > innerWidth);
    const alerts = await page.getByRole('alert').allInnerTexts();
    expect({ name, findings, overflows, alerts, problems: problems.splice(0) }).toEqual({
      name,
      findings: [],
      overflows: false,
      alerts: [],
      problems: [],
    });
  }

  return { page, problems, expectSound, close: () => browser.close() };
}

export async function cellsOf(table: Locator): Promise<string[][]> {
  await table.waitFor();
  return table.evaluate((element: HTMLTableElement) =>
    [...element.tBodies[0].rows]
      .filter((row) => row.cells.length > 0)
      .map((row) => [...row.cells].map((cell) => cell.innerText.trim())),
  );
}
