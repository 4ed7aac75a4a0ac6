"""MSC-CMA-ES (Nedanovski, Nenov and Pilev, 2026). `search` puts the steps of the paper together."""
