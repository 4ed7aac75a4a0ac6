"""MSC-CMA-ES (Nedanovski, Nenov and Pilev, 2026), one file per step of the paper."""
